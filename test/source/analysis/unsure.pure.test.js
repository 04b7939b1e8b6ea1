import { expect, test } from 'vitest';
import { readKernel } from '../../support/frontEnd.js';

const kernel = (body, more = '') => `\nkernel void k(global float *y, int n${more}) { ${body} }`;
const times = (count, line) => Array.from({ length: count }, (_, index) => line(index, index + 1)).join('\n');
const around = (n, before, middle, after = '') => before.repeat(n) + middle + after.repeat(n);

test("a call that may mean the user's function or a built-in one is unknown", () => {
  const modf = readKernel(`float modf(float a, float b) { return a; }${kernel('modf(1.5f, &y[n]);')}`);
  expect([modf.parameters[0].mayWrite, modf.indexes.writtenElsewhere]).toEqual([true, [0]]);
  const isKnown = (name) => {
    const { indexes } = readKernel(`int ${name}(float2 v) { return -5; }${kernel(`y[${name}(n - 1)] = 1;`)}`);
    return !indexes.terms.some(([kind]) => kind === 'unknown');
  };
  expect(['abs', 'popcount', 'own'].map(isKnown)).toEqual([false, false, true]);
});

test.each(['packed', 'aligned(16)'])('%s on a forward declaration leaves the layout to the compiler', (attribute) => {
  const sizeAfter = (ahead) =>
    readKernel(`${ahead} struct S { char c; int i; };${kernel('', ', global struct S *s')}`).parameters[2].struct?.size;
  expect([sizeAfter('struct S;'), sizeAfter(`struct __attribute__((${attribute})) S;`)]).toEqual([8, undefined]);
});

test.each([
  'put((ulong)y, n);',
  'ulong a = (ulong)y; put(a + 4, n);',
  '*(global float *)((size_t)y + 4 * n) = 7;',
  'put(as_ulong(y), n);',
  'ulong2 both = (ulong2)((ulong)y, 0); put(both.x, n);',
])('a pointer that becomes an integer may be written anywhere: %s', (body) => {
  const { parameters, indexes } = readKernel(`void put(ulong p, int i) { ((global float *)p)[i] = 7; }${kernel(body)}`);
  expect([parameters[0].mayWrite, indexes.writtenElsewhere]).toEqual([true, [0]]);
});

const write = (index) => kernel(`y[${index}] = 1;`);
const DEEP = {
  'functions declared ahead': (n) =>
    times(n + 1, (a) => `void f${a}(global float *p);`) +
    times(n, (a, b) => `void f${a}(global float *p) { f${b}(p); }`) +
    `void f${n}(global float *p) { *p = 1; }${kernel('f0(y);')}`,
  parentheses: (n) => write(around(n, '(', 'n', ')')),
  'every precedence': (n) => write(around(n, 'n||n&&n|n^n&n==n<n<<n+n*(', 'n', ')')),
  calls: (n) => write(around(n, 'min(n, ', 'n', ')')),
  'a sum': (n) => write(around(n, 'n + ', 'n')),
  'a constant sum': (n) => kernel(`const int c = ${around(n, '1 + ', '1')}; y[c] = 1;`),
  prefixes: (n) => write(around(n, '~(int)', 'n')),
  assignments: (n) => write(around(n, 'n = ', '1')),
  choices: (n) => write(around(n, 'n ? 1 : ', around(n, 'n ? ', '1', ' : 2'))),
  blocks: (n) => kernel(around(n, '{', '*y = 1;', '}')),
  'else if': (n) => kernel(around(n, 'if (n) n++; else ', '*y = 1;')),
  loops: (n) => kernel(around(n, 'while (n) ', '*y = 1;')),
  initialisers: (n) => kernel(`int a = ${around(n, '{', '1', '}')}; *y = 1;`),
  declarators: (n) => kernel(`int ${around(n, '(*', 'p', ')')}; *y = 1;`),
  typeof: (n) => kernel(`${around(n, 'typeof(', 'int', ')')} a; *y = 1;`),
  'structs in structs': (n) => kernel(`${around(n, 'struct { ', 'int a;', ' } a;')} *y = 1;`),
  'named structs': (n) =>
    `typedef int T0; ${times(n, (a, b) => `typedef struct { T${a} a; } T${b};`)}${kernel('*y = 1;', `, global T${n} *t`)}`,
  'macro arguments': (n) => `#define M(a) a${write(around(Math.min(n, 600), 'M(', 'n', ')'))}`,
  '#if': (n) => `#if ${around(n, '(-', '1', ')')}\n#endif${write(0)}`,
};

test.each(Object.keys(DEEP))('depth is followed up to a limit, and past it no write is missed: %s', (name) => {
  expect(readKernel(DEEP[name](8)).indexes.accesses).toHaveLength(1);
  for (const n of [160, 245, 495]) expect(readKernel(DEEP[name](n))?.parameters?.[0].mayWrite).not.toBe(false);
  const deep = readKernel(DEEP[name](5000));
  expect(deep?.indexes?.accesses ?? []).toEqual([]);
  expect(deep?.parameters?.[0].mayWrite).not.toBe(false);
});
