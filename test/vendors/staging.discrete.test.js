import { expect, onTestFinished, test, vi } from 'vitest';
import { api } from '../../src/opencl/api';
import { MEM } from '../../src/opencl/constants';
import { addressOf } from '../../src/opencl/library';
import { freshCL, spy } from '../support/helpers.js';
import { only, trafficOf } from './traffic.js';

const PIECE = 16 * 2 ** 20;

test('pinned memory is transferred as it is, until it is disposed', async () => {
  const cl = freshCL();
  const [pinned, buffer] = [cl.pinned(Int32Array, 4), cl.buffer(Int32Array, 4).fill(0)];
  const { host } = pinned;
  const transfers = [spy('clEnqueueWriteBuffer'), spy('clEnqueueReadBuffer')];
  host.set([1, 2, 3, 4]);
  const traffic = await trafficOf(async () => {
    await pinned.copyToDeviceAsync();
    pinned.fill(7, 1, 2);
    await pinned.copyToHostAsync();
  });
  expect([[...host], traffic.stalls]).toEqual([[1, 7, 7, 4], 0]);
  const sources = transfers.map(({ mock }) => mock.lastCall[5].buffer === host.buffer);
  expect(sources).toEqual([true, true]);

  pinned.dispose();
  expect(await trafficOf(() => buffer.writeAsync(host))).toMatchObject({ up: [16], stalls: 0 });
  expect(addressOf(transfers[0].mock.lastCall[5])).not.toBe(addressOf(host));
});

function longTransfer() {
  const cl = freshCL();
  const values = new Int32Array(PIECE / 4 + 3).map((_, at) => at);
  const buffer = cl.buffer(Int32Array, values.length + 1).fill(-1);
  const isIntact = async () => {
    await buffer.writeAsync(values, 1);
    return Buffer.from((await buffer.readAsync(1)).buffer).equals(Buffer.from(values.buffer));
  };
  return isIntact;
}

test('a long transfer is staged in pieces, which the next one reuses and an idle EasyCL frees', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const isIntact = longTransfer();
  expect(await isIntact()).toBe(true);
  expect(await trafficOf(isIntact)).toEqual(only({ up: [PIECE, 12], down: [PIECE, 12] }));
  vi.advanceTimersByTime(5000);
  expect((await trafficOf(isIntact)).allocations).toEqual([PIECE]);
});

test('a piece that gets no staging memory is sent from the array', async () => {
  const isIntact = longTransfer();
  const { clCreateBuffer } = api;
  spy('clCreateBuffer').mockImplementation((...values) =>
    values[1] & MEM.ALLOC_HOST_PTR && values[2] === PIECE ? ((values[4][0] = -4), 0) : clCreateBuffer(...values),
  );
  expect((await trafficOf(async () => expect(await isIntact()).toBe(true))).stalls).toBe(2);
});
