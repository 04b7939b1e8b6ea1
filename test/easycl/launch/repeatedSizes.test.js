import { expect, test } from 'vitest';
import { range, sharedCL } from '../../support/helpers.js';

const mark = sharedCL().buildKernelFromString('kernel void mark(global int *y) { y[get_global_id(0)] = 1; }', 'mark');

test('a launch with the sizes of the one before still follows its own roundUp and offset', () => {
  const marked = (options) => {
    const y = range(10, () => 0);
    mark.inout(y).run1d(5, 4, options);
    return y.join('');
  };
  const calls = [
    undefined,
    { roundUp: true },
    undefined,
    { offset: 2 },
    { offset: 2, roundUp: true },
    { roundUp: true },
  ];
  expect(calls.map(marked)).toEqual([
    '1111100000',
    '1111111100',
    '1111100000',
    '0011111000',
    '0011111111',
    '1111111100',
  ]);
});
