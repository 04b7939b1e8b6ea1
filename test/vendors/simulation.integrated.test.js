import { expect, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { MEM } from '../../src/opencl/constants';
import { addressOf } from '../../src/opencl/library';
import { freshCL, SQUARE } from '../support/helpers.js';
import { rawDriver } from './raw.js';
import { only, trafficOf } from './traffic.js';

/** Memory that starts `shift` bytes into a cache line. */
function bytesAt(shift, length) {
  const room = new Uint8Array(new ArrayBuffer(length + 256));
  const start = 64 - (addressOf(room) % 64) + shift;
  return room.subarray(start, start + length);
}

test('whole cache lines are shared with the device', () => {
  const [raw, host] = [rawDriver(), bytesAt(0, 128)];
  raw.fill(raw.buffer(128, MEM.USE_HOST_PTR, host), 5, 128);
  api.clFinish(raw.queue);
  expect(host[127]).toBe(5);
});

test.each([
  [16, 128],
  [0, 100],
])('memory at %i of %i bytes is copied at creation, and comes back by a read or a map', (shift, length) => {
  const [raw, host] = [rawDriver(), bytesAt(shift, length).fill(1)];
  const memory = raw.buffer(length, MEM.USE_HOST_PTR, host);
  host.fill(2);
  raw.fill(memory, 5, 1);
  api.clFinish(raw.queue);
  expect([...host.subarray(0, 2)]).toEqual([2, 2]);
  expect([...raw.read(memory, new Uint8Array(2))]).toEqual([5, 1]);
  const [, address] = raw.map(memory, length);
  expect([address, host[0], host[1]]).toEqual([addressOf(host), 5, 1]);
  host[0] = 6;
  api.clEnqueueUnmapMemObject(raw.queue, memory, address, 0, null, null);
  expect([...raw.read(memory, new Uint8Array(1))]).toEqual([6]);
});

test('a repeated call uses aligned arrays in place, and copies others through the pool', async () => {
  const square = freshCL().buildKernel(SQUARE, 'square');
  const repeated = async (shift) => {
    const [x, y] = [bytesAt(shift, 128), bytesAt(shift, 128)].map(
      ({ buffer, byteOffset }) => new Float32Array(buffer, byteOffset, 32),
    );
    square.in(x).out(y).run1d(32);
    const traffic = await trafficOf(() => square.in(x.fill(3)).out(y).run1d(32));
    expect(y).toEqual(new Float32Array(32).fill(9));
    return traffic;
  };
  expect(await repeated(0)).toMatchObject({ up: [], fills: [], waits: 1 });
  expect(await repeated(16)).toEqual(only({ up: [128], down: [128], waits: 1 }));
});
