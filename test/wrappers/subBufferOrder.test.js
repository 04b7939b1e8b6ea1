import { expect, test } from 'vitest';
import { freshCL } from '../support/helpers.js';
import { SLOW, spun } from '../support/spin.js';

const SOURCE = `kernel void late(int steps, global const uint *x, global uint *y) {
  uint value = 0;
  for (int step = 0; step < steps; step++) value = (value ^ (value >> 7)) * 1664525 + 1013904223;
  *y = value + x[value == 1];
}`;

/** With one queue, as most scripts have. The part starts inside the whole. */
function setUp() {
  const cl = freshCL();
  const start = cl.device.baseAlignment / 4;
  const whole = cl.array(Uint32Array, start + 2);
  const late = cl.buildKernelFromString(SOURCE, 'late');
  return { late, start, whole, part: whole.subBuffer(start), other: cl.array(Uint32Array, 2) };
}

const expected = spun(SLOW);

test('reading an array waits for a kernel that writes its sub-buffer', () => {
  const { late, start, whole, part, other } = setUp();
  late.in(SLOW).in(other).out(part).run1d(1);
  expect(whole.get(start)).toBe(expected);
});

test('changing an array waits for a kernel that reads its sub-buffer', () => {
  const { late, start, whole, part, other } = setUp();
  late.in(SLOW).in(part).out(other).run1d(1);
  whole.set(start, 5);
  expect([other.get(0), part.get(0)]).toEqual([expected, 5]);
});
