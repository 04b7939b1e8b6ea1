// A group runs a job whose arrays are larger than either server's memory.
import assert from 'node:assert/strict';
import { DeviceGroup } from 'easycl';
import { done } from '../scenarios/support/common.js';

const group = DeviceGroup.create();
const n = 136 * 2 ** 20;
const [x, y] = [new Uint32Array(n), new Uint32Array(n)];
for (let i = 0; i < n; i++) x[i] = i;
for (const { device } of group.members) {
  assert.ok(device.server !== undefined && x.byteLength > device.maxAllocSize);
  assert.ok(x.byteLength + y.byteLength > device.globalMemorySize);
}

const source = `kernel void mix(global const uint *x, global uint *y) {
  size_t i = get_global_id(0);
  y[i] = x[i] * 3 + x[min(i + 1, get_global_size(0) - 1)] + get_group_id(0);
}`;
group.buildKernelFromString(source, 'mix').in(x).out(y).run1d(n, 64);
for (let i = 0; i < n; i++)
  if (y[i] !== (i * 3 + Math.min(i + 1, n - 1) + (i >> 6)) >>> 0) assert.fail(`y[${i}] is ${y[i]}`);
group.dispose();
done();
