import { expect, test } from 'vitest';
import { sum } from '../../src/index';
import { errorOf, freshCL, SAXPY, spy } from '../support/helpers.js';

test('a kernel runs by its source alone, with no argument info', () => {
  const asked = spy('clGetKernelArgInfo');
  const y = Float32Array.of(1);
  freshCL()
    .buildKernel(SAXPY, 'saxpy')
    .args({ a: 2, x: [3], y })
    .run1d(1);
  expect([y[0], new Set(asked.mock.results.map(({ value }) => value))]).toEqual([7, new Set([-19])]);
});

test('double does not compile, and plain numbers are summed as floats', () => {
  const cl = freshCL();
  expect(errorOf(() => cl.buildProgramFromString('kernel void k(global double *y) { *y = 1; }')).name).toBe(
    'BuildError',
  );
  expect([cl.device.supportsDouble, sum(cl, [0.1])]).toEqual([false, Math.fround(0.1)]);
});

test('with no binaries, each context compiles for itself', () => {
  expect([freshCL(), freshCL()].map((cl) => cl.buildProgram(SAXPY).fromCache)).toEqual([false, false]);
});
