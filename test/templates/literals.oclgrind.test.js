import { expect, test } from 'vitest';
import { double, float } from '../../src/index';
import { expectError, freshCL } from '../support/helpers.js';

test('float() and double() make floating-point macros of whole numbers', () => {
  const source = 'kernel void k(global float *y) { y[0] = 1 / F; y[1] = 1 / D; y[2] = sizeof(F); y[3] = sizeof(D); }';
  const y = [0, 0, 0, 0];
  const kernel = freshCL().buildKernelFromString(source, 'k', { defines: { F: float(2), D: double(-4) } });
  kernel.out(y).run1d(1);
  expect(y).toEqual([0.5, -0.25, 4, 8]);
  expectError(() => float('2'), 'INVALID_VALUE', 'float() takes a number');
});
