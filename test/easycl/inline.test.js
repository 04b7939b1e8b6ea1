import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { TemplatedKernel } from '../../src/index';
import { BUILT_PACKAGE, errorOf, expectError, run, scratch, sharedCL, SQUARE } from '../support/helpers.js';

const cl = sharedCL();

test('an inline kernel finds its name, keeps its backslashes, and takes numbers as literals', () => {
  const kernel = cl.kernel`kernel void values(global float *f, global long *n) {
    f[0] = 1 / ${0.5}; f[1] = 1-${-2}; f[2] = ${1e21}; f[3] = ${-Infinity}; f[4] = ${'7 / 2'}; f[5] = ${true};
    n[0] = ${-(2n ** 63n)}; n[1] = ${2 ** 40}; n[2] = '\n';
  }`;
  const [f, n] = [new Float32Array(6), new BigInt64Array(3)];
  kernel.out(f).out(n).run1d(1);
  expect([kernel.name, [...f], [...n]]).toEqual([
    'values',
    [2, 3, Math.fround(1e21), -Infinity, 3, 1],
    [-(2n ** 63n), 2n ** 40n, 10n],
  ]);
  expectError(() => kernel.out(n), 'ARGUMENT_TYPE', 'values, argument 0');
});

test('wrong uses of the tag are refused', () => {
  expectError(() => cl.kernel`kernel void a() {} kernel void b() {}`, 'UNKNOWN_KERNEL', 'has the kernels a, b');
  expectError(() => cl.kernel('kernel void a() {}'), 'INVALID_VALUE', 'is a tag');
  expectError(() => cl.kernel`kernel void a() { ${undefined}; }`, 'INVALID_VALUE', 'value 1');
});

test("errors name the script's own file, line and column, also after several interpolated lines", async () => {
  const path = join(scratch({ 'two.h': '#define TWO 2' }), 'my script.mjs');
  const lines = [
    `const cl = (await import('${BUILT_PACKAGE}')).EasyCL.create();`,
    'const report = (build) => { try { build(); } catch (error) { console.log(error.message); } };',
    'report(() => cl.kernel`kernel void k() { first; }`);',
    'report(() => cl.kernel`#include "two.h"',
    '  ${"#define A 1\\n#define B 2\\n"}',
    '  kernel void k() { int n = A + B + TWO + second; }`);',
    'report(() => cl.kernel`',
    '  kernel void k(global int *y) { y[get_global_id(0)] = 1; }`.out([0]).run1d(2));',
  ];
  writeFileSync(path, lines.join('\n'));
  const { stdout } = await run(process.execPath, [path]);
  expect(stdout).toContain(`${path}:3:${lines[2].indexOf('first') + 1}: error`);
  expect(stdout).toContain(`${path}:6:${lines[5].indexOf('second') + 1}: error`);
  expect(stdout).toContain('my script.mjs:8 writes y[');
});

test('a source string can be named, and a file cannot', () => {
  const options = { name: 'blur.cl' };
  expect(errorOf(() => cl.buildKernelFromString('kernel void k() { x; }', 'k', options)).message).toContain(
    'blur.cl:1:19',
  );
  expectError(() => cl.buildKernel(SQUARE, 'square', options), 'INVALID_VALUE', 'left out for a file');
});

test('an extra argument to a build method gets a warning', () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  cl.buildKernel(SQUARE, 'square', '', 'square.cl');
  expect(warnings.mock.calls.map(([message]) => message)).toEqual([
    expect.stringContaining('buildKernel takes 3 arguments'),
  ]);
});

test.each(['<%= n %>', '{{n}}', '{% if (n) { %}1{% } %}'])(
  'a plain build of a template with %s says so first',
  (tag) => {
    const source = `kernel void k(global int *y) { y[0] = ${tag}; }`;
    expect(errorOf(() => cl.buildProgramFromString(source)).message).toMatch(
      /^<string> is a template.*TemplatedKernel/,
    );
  },
);

test('a tag inside a value stays text, and the error says so', () => {
  const build = () =>
    new TemplatedKernel(cl).set({ body: '{{n}}' }).buildKernelFromString('kernel void k() { {{body}}; }', 'k');
  expect(errorOf(build).message).toMatch(/^<template> \(rendered\) still has template tags/);
});
