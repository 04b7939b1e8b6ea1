import { getEventListeners } from 'node:events';
import { expect, test } from 'vitest';
import { DeviceGroup, sum } from '../../src/index';
import { expectError, freshCL, range, sharedCL, spy, SQUARE } from '../support/helpers.js';

const cl = sharedCL();
const bump = cl.buildKernelFromString('kernel void bump(global int *n) { n[0]++; }', 'bump');
const reason = new Error('the client left');
const outcomes = async (calls) => (await Promise.allSettled(calls)).map((each) => each.reason ?? 'done');

test('of 50 cancelled requests only two run, and the next one runs after those', async () => {
  const [count, controller] = [cl.arrayInt(1), new AbortController()];
  const calls = range(50, () => bump.inout(count).run1dAsync(1, { signal: controller.signal }));
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort(reason);
  calls.push(bump.inout(count).run1dAsync(1));
  expect(await outcomes(calls)).toEqual([...range(50, () => reason), 'done']);
  expect(count.get(0)).toBe(3);
});

test('work whose signal is never aborted all runs', async () => {
  const [count, { signal }] = [new Int32Array(1), new AbortController()];
  await Promise.all(range(20, () => bump.inout(count).run1dAsync(1, { signal })));
  expect(count[0]).toBe(20);
});

test('a host array comes back only when the device is done with it, and later work keeps its order', async () => {
  const [count, controller] = [new Int32Array(1), new AbortController()];
  const [running, waiting] = range(2, () => bump.inout(count).run1dAsync(1, { signal: controller.signal }));
  const dependent = bump.inout([0]).run1dAsync(1, { after: waiting });
  controller.abort(reason);
  const seen = running.catch(() => count[0]);
  const other = new Int32Array(1);
  const copy = cl.buildKernelFromString('kernel void copy(global int *a, global int *b) { b[0] = a[0]; }', 'copy');
  const later = copy.in(count).out(other).run1dAsync(1);
  expect(await outcomes([running, waiting, dependent, later])).toEqual([reason, reason, reason, 'done']);
  expect([await seen, other[0]]).toEqual([1, 1]);
});

test('a signal that is already aborted stops every kind of call before it does anything', async () => {
  const [signal, launches, count] = [AbortSignal.abort(reason), spy('clEnqueueNDRangeKernel'), cl.arrayInt(1)];
  const calls = [bump.inout(count).run1dAsync(1, { signal }), sum.async(cl, count, { signal })];
  calls.push(count.readAsync(0, 1, { signal }), cl.buildProgramAsync(SQUARE, { signal }));
  expect(await outcomes(calls)).toEqual(range(4, () => reason));
  expect(() => bump.inout(count).run1d(1, { signal })).toThrow(reason);
  expect(launches).not.toHaveBeenCalled();
  expectError(() => bump.inout(count).run1d(1, { signal: new AbortController() }), 'INVALID_VALUE', 'an AbortSignal');
});

test('a cancelled build never reaches the compiler, and an operation that waits for its build never runs', async () => {
  const [own, controller] = [freshCL({ cache: false }), new AbortController()];
  const [{ signal }, programs, launches] = [
    controller,
    spy('clCreateProgramWithSource'),
    spy('clEnqueueNDRangeKernel'),
  ];
  const build = own.buildProgramAsync(SQUARE, { signal });
  const total = sum.async(own, [1], { signal });
  controller.abort(reason);
  expect(await outcomes([build, total])).toEqual([reason, reason]);
  (await own.buildProgramAsync(SQUARE)).dispose();
  // One is the operation's, which others may want, and one the last build's.
  expect([programs.mock.calls.length, launches.mock.calls.length]).toEqual([2, 0]);
});

test('disposing the buffer of a cancelled request, or of a waiting one, starts no request', async () => {
  const launches = spy('clEnqueueNDRangeKernel');
  const requests = range(12, () => ({ buffer: cl.arrayInt(1), controller: new AbortController() }));
  const calls = requests.map(({ buffer, controller }) =>
    bump.inout(buffer).run1dAsync(1, { signal: controller.signal }),
  );
  requests[11].controller.abort(reason);
  expect(requests[11].buffer.get(0)).toBe(0);
  for (const { buffer } of requests.slice(10)) buffer.dispose();
  for (const { controller } of requests) controller.abort(reason);
  expect(await outcomes(calls)).toEqual(range(12, () => reason));
  await cl.finishAsync();
  expect(launches).toHaveBeenCalledTimes(2);
});

test('work named after an event that is cancelled on the device never runs, nor does what is named after that', async () => {
  const [counts, controller] = [range(3, () => cl.arrayInt(1)), new AbortController()];
  const calls = [bump.inout(counts[0]).run1dAsync(1, { signal: controller.signal })];
  for (const count of counts.slice(1)) calls.push(bump.inout(count).run1dAsync(1, { after: calls.at(-1) }));
  controller.abort(reason);
  expect(await outcomes(calls)).toEqual([reason, reason, reason]);
  expect(counts.map((count) => count.get(0))).toEqual([1, 0, 0]);
});

test("a group's queued launch rejects as soon as it is cancelled, and the next one still follows the first", async () => {
  const [group, controller] = [DeviceGroup.create([cl.device]), new AbortController()];
  const double = group.buildKernelFromString('kernel void k(global int *y) { y[get_global_id(0)] *= 2; }', 'k');
  const [y, order] = [Int32Array.of(1), []];
  const calls = [undefined, controller.signal, undefined].map((signal, at) =>
    double
      .inout(y)
      .run1dAsync(1, { signal })
      .finally(() => order.push(at)),
  );
  controller.abort(reason);
  expect([await outcomes(calls), order, y[0]]).toEqual([['done', reason, 'done'], [1, 0, 2], 4]);
  group.dispose();
});
