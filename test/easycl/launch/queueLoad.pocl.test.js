import { expect, test } from 'vitest';
import { freshCL } from '../../support/helpers.js';

test('a finished call gives back all the room that its host arrays took on the queue', async () => {
  const count = freshCL().buildKernelFromString('kernel void count(global int *y) { ++*y; }', 'count');
  // A queue takes about 256 MiB at once, and these calls have three times that.
  const y = new Int32Array(2 ** 23);
  for (let call = 0; call < 24; call++) await count.inout(y).run1dAsync(1);
  expect(y[0]).toBe(24);
});
