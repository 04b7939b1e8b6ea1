import { expect, onTestFinished, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { DEVICE, MEM } from '../../src/opencl/constants';
import { stateOfEvent } from '../../src/opencl/waitForEvent';
import { errorOf, expectError, freshCL, range, SQUARE, spy } from '../support/helpers.js';
import { card } from './discrete.js';
import { rawDriver } from './raw.js';
import { only, trafficOf } from './traffic.js';

function withCard(changes) {
  const before = { ...card };
  Object.assign(card, changes);
  onTestFinished(() => void Object.assign(card, before));
}

test('a transfer from ordinary memory blocks, and takes the bytes then', async () => {
  const raw = rawDriver();
  const [memory, host] = [raw.buffer(2), Uint8Array.of(1, 2)];
  expect(await trafficOf(() => expect(stateOfEvent(raw.write(memory, host))).toBe(0))).toEqual(
    only({ up: [2], stalls: 1 }),
  );
  expect([...raw.read(memory, host.fill(9))]).toEqual([1, 2]);
});

test("a transfer from the driver's host memory does not block, and starts only at a flush", async () => {
  const raw = rawDriver();
  const [memory, [host]] = [raw.buffer(2), raw.map(raw.buffer(2, MEM.ALLOC_HOST_PTR), 2)];
  let event;
  expect(await trafficOf(() => (event = raw.write(memory, host.fill(1))))).toEqual(only({ up: [2] }));
  expect(range(3, () => stateOfEvent(event))).toEqual([3, 3, 3]);
  host.fill(7);
  api.clFlush(raw.queue);
  expect(stateOfEvent(event)).toBe(0);
  expect([...raw.read(memory, new Uint8Array(2))]).toEqual([7, 7]);
});

test('allocation fails at first use, until there is room', () => {
  withCard({ [DEVICE.GLOBAL_MEM_SIZE]: 1000 });
  const raw = rawDriver();
  const [first, second] = [raw.buffer(600), raw.buffer(600)];
  expect([raw.fill(second, 0, 1), raw.fill(first, 0, 1)]).toEqual([0, -4]);
  raw.release(second);
  expect(raw.fill(first, 0, 1)).toBe(0);
});

test('a full card gives up its pooled buffers, and a call that cannot fit fails alone', () => {
  withCard({ [DEVICE.GLOBAL_MEM_SIZE]: 4096 });
  const square = freshCL().buildKernel(SQUARE, 'square');
  const run = (n) => {
    const y = new Float32Array(n);
    square.in(new Float32Array(n).fill(3)).out(y).run1d(n);
    return y.at(-1);
  };
  expect([run(128), run(500)]).toEqual([9, 9]);
  expectError(() => run(600), 'DRIVER_ERROR', 'CL_MEM_OBJECT_ALLOCATION_FAILURE');
  expect(run(500)).toBe(9);
});

test('one fill of 2 GiB fails, so a larger buffer is zeroed in parts', () => {
  const raw = rawDriver();
  expect(raw.fill(raw.buffer(4), 0, 2 ** 31)).toBe(-4);

  withCard({ [DEVICE.GLOBAL_MEM_SIZE]: 2 ** 34, [DEVICE.MAX_MEM_ALLOC_SIZE]: 2 ** 32 });
  const { clCreateBuffer } = api;
  // The driver below could not hold it.
  spy('clCreateBuffer').mockImplementation((...values) => clCreateBuffer(...values.with(2, 4)));
  const fills = spy('clEnqueueFillBuffer').mockReturnValue(0);
  freshCL()
    .buffer(Float32Array, 2 ** 29 + 2)
    .getBuffer();
  expect(fills.mock.calls.map((call) => call.slice(4, 6))).toEqual([
    [0, 2 ** 30],
    [2 ** 30, 2 ** 30],
    [2 ** 31, 8],
  ]);
});

test("a kernel's low limit is enforced, and matters only to a kernel that can tell its groups", () => {
  const program = freshCL().buildProgramFromString(`
    kernel void heavyBlind(global int *y) { y[get_global_id(0)] = 1; }
    kernel void heavySeeing(global int *y) { y[get_global_id(0)] = get_local_size(0); }`);
  const [blind, seeing, y] = [program.kernel('heavyBlind'), program.kernel('heavySeeing'), new Int32Array(64)];
  blind.out(y).run1d(64, 64);
  expect([blind.limits.maxWorkGroupSize, [...y]]).toEqual([32, range(64, () => 1)]);
  expectError(() => seeing.out(y).run1d(64, 64), 'INVALID_SIZE', 'allows 32 work-items');
  seeing.out(y).run1d(64, 32);
  expect(y[63]).toBe(32);
});

test("a compiler's error in NVIDIA's form points at its line", () => {
  const error = errorOf(() => freshCL().buildKernelFromString('kernel void k(global int *y) {\n  *y = z;\n}', 'k'));
  expect(error.diagnostics[0]).toMatchObject({ severity: 'error', line: 2, column: 8 });
});

test("an assembler's error keeps its log, though it comes under another status", () => {
  const builds = spy('clBuildProgram');
  const error = errorOf(() => freshCL().buildProgramFromString('kernel void unassemblable(global int *y) { *y = 1; }'));
  expect(builds.mock.results.at(-1).value).toBe(-42);
  expect(error.message).toContain("Entry function 'unassemblable' uses too much shared data");
});
