import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TemplatedKernel } from '../../src/index';
import { errorOf, expectError, scratch, sharedCL } from '../support/helpers.js';

const cl = sharedCL();
const template = (values = {}) => new TemplatedKernel(cl).set(values);

test.each([
  ['<%= type %> <%= it.type %>', { type: 'float' }, 'float float'],
  ['<%= x %>', { x: 'a < b && c > "d"' }, 'a < b && c > "d"'],
  ['<% for (let i = 0; i < n; i++) { %>a<%= i %> <% } %>', { n: 2 }, 'a0 a1 '],
  ['<% if (on) { %>\nyes\n<% } %><% else { %>no<% } %>\nend', { on: true }, '\nyes\n\nend'],
  [
    '<%= [list, typed, big, flag, o.a, f(2)].join("|") %>',
    { list: [1, 2], typed: Int8Array.of(3, 4), big: 5n, flag: false, o: { a: 6 }, f: (x) => x * 4 },
    '1,2|3,4|5|false|6|8',
  ],
  [
    "<%= typeof maybe %> <%= 'maybe' in it %> <%= Math.max(block, global) %>",
    { block: 1, global: 2 },
    'undefined false 2',
  ],
  ['{{type}} {{ n + 1 }} {{float(n)}} {{{n}}} {{Math.max(n, 1)}}', { type: 'int', n: 2 }, 'int 3 2.0f {2} 2'],
  ['{% for (const v of list) { %}{{v}} % {% } %}', { list: [1, 2] }, '1 % 2 % '],
  ['printf("{%d}"); {% if (n % 2) { %}odd{% } %}', { n: 1 }, 'printf("{%d}"); odd'],
  ['<%= n %> {{n}}', { n: 1 }, '1 {{n}}'],
])('%j renders', (source, values, expected) => {
  expect(template(values).render(source)).toBe(expected);
});

test.each([
  '{{1,2},{3,4}}',
  '{{0}}',
  '{{-1.0f}}',
  '{{0x1F}}',
  '{{1e3}}',
  '{{a, b}}',
  "{{'a'}}",
  '{{.x = 1}}',
  '{{(float)1}}',
  '{{}}',
  '{{ x = 1; }}',
])('the C in %s stays as it is', (source) =>
  expect(template().render(`int a[] = ${source};`)).toBe(`int a[] = ${source};`),
);

test.each([
  ['a\nb <%= missing %>', 2, 'missing'],
  ['\n\n<%= it.missing %>', 3, 'missing'],
  ['\n{{missing}}', 2, 'missing'],
  ['<% const a = 1;\n\nconst b = missing; %>', 3, 'missing'],
  ['<% if (false) { -%>\n<% } else if (missing) { %><% } %>', 2, 'missing'],
  ['<% for (i = 0; i < 2; i++) {} %>', 1, 'i'],
  ['<%= global %>', 1, 'global'],
])('an unset variable in %j is named, with its line', (source, line, name) => {
  expectError(() => template().render(source), 'TEMPLATE_ERROR', `<template>:${line}: "${name}" is not set.`);
});

test.each([
  ['for i=0,n-1 do', 'for (let i = 0; i <= n-1; i++) {'],
  ['for _, v in ipairs(list) do', 'for (const v of list) {'],
  ['if a ~= 1 and b then', 'if (a != 1 && b) {'],
  ['else', '} else {'],
  ['end', '}'],
])('the Lua block "%s" gets its JavaScript form', (lua, javascript) => {
  expect(errorOf(() => template().render(`\n{% ${lua} %}`)).message).toBe(
    `<template>:2: {% ${lua} %} is Lua, and templates here hold JavaScript. Write {% ${javascript} %}`,
  );
});

test('what is not OpenCL C, and what is not JavaScript, are errors', () => {
  for (const x of [undefined, null, {}, NaN])
    expectError(() => template({ x }).render('\n<%= x %>'), 'TEMPLATE_ERROR', ':2: the tag gives');
  for (const source of ['<% if (x) { %>', '<%= 1'])
    expectError(() => template().render(source), 'TEMPLATE_ERROR', 'does not parse');
});

test('float() and double() write exact literals', () => {
  const literals = [2, 0.1, -1.5, -0, 1e21, 1e39, -Infinity, NaN].map((x) => template({ x }).render('<%= float(x) %>'));
  expect(literals).toEqual(['2.0f', '0.1f', '(-1.5f)', '(-0.0f)', '1e+21f', 'INFINITY', '(-INFINITY)', 'NAN']);
  const [floats, doubles] = [fc.sample(fc.float(), 300), fc.sample(fc.double(), 300)];
  const [f, d] = [new Float32Array(300), new Float64Array(300)];
  const source = `kernel void k(global float *f, global double *d) {
    <% floats.forEach((x, i) => { %> f[<%= i %>] = <%= float(x) %>; d[<%= i %>] = <%= double(doubles[i]) %>; <% }) %> }`;
  template({ floats, doubles }).buildKernelFromString(source, 'k').out(f).out(d).run1d(1);
  expect([[...f], [...d]]).toEqual([floats, doubles]);
});

test('templates include templates and headers, and new values give a new kernel', () => {
  const folder = scratch({
    'main.cl': `#include "one.h"\nkernel void k(global <%= type %> *y) { *y = <%~ include('parts/sum.cl', { extra: 100 }) %>; }`,
    'one.h': '#define ONE 1',
    'parts/sum.cl': `<%= extra %> + <%~ include('leaf') %>`,
    'parts/leaf.eta': '{{n}} + ONE',
  });
  const builder = template({ type: 'int', n: 10 });
  const [ints, floats] = [new Int32Array(1), new Float32Array(1)];
  const first = builder.buildKernel(join(folder, 'main.cl'), 'k');
  builder.set('type', 'float').set('n', 0.5).buildKernel(join(folder, 'main.cl'), 'k').out(floats).run1d(1);
  first.out(ints).run1d(1);
  expect([ints[0], floats[0]]).toEqual([111, 101.5]);
  expect(builder.buildKernel(join(folder, 'main.cl'), 'k').program.fromCache).toBe(true);
});

test('an error in an included template names that template', () => {
  const folder = scratch({
    'a.cl': `<%~ include('b.cl') %>`,
    'b.cl': '\n<%= zz %>',
    'c.cl': `\n<%~ include('none.cl') %>`,
    'd.cl': `<%~ include('d.cl') %>`,
  });
  const build = (name) => () => template().buildKernel(join(folder, name), 'k');
  expectError(build('a.cl'), 'TEMPLATE_ERROR', 'b.cl:2: "zz" is not set');
  expectError(build('c.cl'), 'TEMPLATE_ERROR', 'c.cl:2: cannot find the template none.cl');
  expectError(build('d.cl'), 'LIMIT_EXCEEDED', 'more than 100 deep');
});

test('a build error shows the rendered line and the name of the template', () => {
  const path = join(scratch({ 'bad.cl': 'kernel void k() {\n  int x = <%= value %>;\n}' }), 'bad.cl');
  expect(errorOf(() => template({ value: 'nope' }).buildKernel(path, 'k')).message).toContain(
    "bad.cl (rendered):2:11: error: use of undeclared identifier 'nope'\n      int x = nope;\n              ^",
  );
});

test.each([
  ['<% for i = 0, math.min(a, b) do %>x<% end %>', 1, '<% for (let i = 0; i <= Math.min(a, b); i++) { %>'],
  ['{% let a = 1;\n if a ~= nil then %}x{% end %}', 2, '{% if (a != undefined) { %}'],
  ['{% if a then b() end %}', 1, '{% if (a) { b() } %}'],
  ['\n{{#names}}', 2, '{{ names.length }}'],
  ["{{name .. ' or '}}", 1, "{{ name + ' or ' }}"],
  ['<%= math.floor(2.5) %>', 1, '<%= Math.floor(2.5) %>'],
])('Lua anywhere gets its JavaScript form: %j', (source, line, javascript) => {
  const { message } = errorOf(() => template().render(source));
  expect([message.split(': ')[0], message.split('Write ')[1]]).toEqual([`<template>:${line}`, javascript]);
});
