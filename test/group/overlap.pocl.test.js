import { expect, test } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
import { SLOW, spun } from '../support/spin.js';

process.env.POCL_MAX_PTHREAD_COUNT = '2';

// One work-item of the second piece keeps one of the device's threads busy. The others are free for whatever may run beside it.
const SOURCE = `kernel void k(global const uint *steps, global uint *y) {
  uint x = 0;
  for (uint step = 0; step < steps[get_global_id(0)]; step++) x = (x ^ x >> 7) * 1664525 + 1013904223;
  y[get_global_id(0)] = x;
}`;

test("by the driver's clock, an upload does not wait for the kernel before it, and a kernel does", () => {
  const group = DeviceGroup.create([EasyCL.devices()[0]], { profiling: true });
  const kernel = group.buildKernelFromString(SOURCE, 'k');
  const [{ profile }] = group.members;
  const [steps, y] = [new Uint32Array(8192), new Uint32Array(8192)];
  // PoCL compiles at the first launch.
  kernel.in(steps).out(y).run1d(y.length, 64);
  profile.reset();
  steps[256] = 10 * SLOW;
  kernel.in(steps).out(y).run1d(y.length, 64);

  const [uploads, kernels] = ['toDevice', 'kernel'].map((kind) =>
    profile.events().filter((each) => each.kind === kind),
  );
  const endOf = ({ start, duration }) => start + duration;
  expect(y[256]).toBe(spun(10 * SLOW));
  expect(endOf(uploads[2])).toBeLessThan(endOf(kernels[1]));
  expect(kernels[2].start).toBeGreaterThanOrEqual(endOf(kernels[1]));
  group.dispose();
});
