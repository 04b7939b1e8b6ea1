import { expect, onTestFinished, test } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
import { spy } from '../support/helpers.js';

test('a repeated launch reuses its buffers, and launches of changing sizes do not pile them up', () => {
  const group = DeviceGroup.create([EasyCL.devices()[0]]);
  onTestFinished(() => group.dispose());
  const source = 'kernel void k(global char *y, int last) { y[0] = y[last] + 1; }';
  const kernel = group.buildKernelFromString(source, 'k');
  const launch = (n) => kernel.args({ y: new Int8Array(n), last: n - 1 }).run1d(1);
  const [created, released] = [spy('clCreateBuffer'), spy('clReleaseMemObject')];
  for (const extra of [0, 0, 1, 2, 2]) launch(2 ** 20 + extra);
  expect([created.mock.calls.length, released.mock.calls.length]).toEqual([3, 2]);
});
