import { describe, expect, test, vi } from 'vitest';
import { EasyCL } from '../../src/index';
import { api } from '../../src/opencl/api';
import { getWord, words } from '../../src/opencl/handles';
import { policyFor } from '../../src/opencl/policy';
import { errorOf, expectError, freshCL, SAXPY, spy } from '../support/helpers.js';

/** No local driver loses a device, so these faults are made at the function table, over work that really ends. */

function setUp(options) {
  const cl = freshCL(options);
  const saxpy = cl.buildKernel(SAXPY, 'saxpy');
  return [cl, (y) => saxpy.in(2).in(Float32Array.of(3)).inout(y)];
}

/** Commands end, but their events say so only when `isDone`. */
function holdEvents(isDone = () => false) {
  const waitForEvents = api.clWaitForEvents;
  spy('clGetEventInfo').mockImplementation((event, property, size, value) => {
    waitForEvents(1, words([event]));
    value[0] = isDone(event) ? 0 : 1;
    return 0;
  });
}

test.each([0, -1, NaN, '5', null])('a timeout of %s is refused', (timeout) => {
  expectError(() => EasyCL.create({ timeout }), 'INVALID_VALUE', /timeout.*positive number/);
});

test('with a timeout, results are the same', async () => {
  const [cl, launch] = setUp({ timeout: 60_000 });
  const [y, array] = [Float32Array.of(1), cl.array(Float32Array.of(2))];
  launch(y).run1d(1);
  await launch(y).run1dAsync(1, { queue: cl.newQueue() });
  launch(array).run1d(1);
  cl.finish();
  expect([y[0], array.get(0)]).toEqual([13, 8]);
});

test('events that stay pending fail all work with one error, and the driver is then left alone', async () => {
  const [cl, launch] = setUp({ timeout: 30 });
  const y = Float32Array.of(1);
  holdEvents();
  const runs = [launch(y).run1dAsync(1), launch(y).run1dAsync(1)];
  while (!runs[0].poll());
  const calls = Object.keys(api).filter((name) => /^cl(Release|Finish|WaitFor|Enqueue)/.test(name));
  const spies = calls.map((name) => spy(name).mockClear());
  const error = errorOf(() => runs[0].wait());
  expect([error.code, error.message]).toEqual(['DEVICE_LOST', expect.stringContaining(cl.device.name)]);
  await expect(runs[1]).rejects.toBe(error);
  expect(errorOf(() => cl.buffer(Float32Array, 1))).toBe(error);
  cl.dispose();
  expect([y[0], calls.filter((_, at) => spies[at].mock.calls.length > 0)]).toEqual([1, []]);
});

test('a wait may outlast the timeout while commands keep finishing', () => {
  const cl = freshCL({ timeout: 100 });
  const buffer = cl.buffer(Float32Array, 1).fill(0);
  cl.finish();
  const [queued, done] = [new Set(), new Set()];
  // The clock moves only as commands finish: 60 ms for each.
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => done.size * 60);
  let [isRunning, looks] = [false, 0];
  spy('clEnqueueFillBuffer');
  holdEvents((event) => {
    if (isRunning && ++looks % 7 === 0) done.add([...queued].find((each) => !done.has(each)) ?? event);
    return done.has(event);
  });
  for (let value = 1; value <= 8; value++) {
    buffer.fill(value);
    queued.add(getWord(api.clEnqueueFillBuffer.mock.lastCall.at(-1)));
  }
  isRunning = true;
  cl.finish();
  expect(performance.now()).toBeGreaterThan(400);
  clock.mockRestore();
  api.clGetEventInfo.mockRestore();
  expect(buffer.read()[0]).toBe(8);
});

test('CL_DEVICE_NOT_AVAILABLE from an enqueue loses the device, with no timeout', () => {
  const [cl, launch] = setUp();
  spy('clEnqueueNDRangeKernel').mockReturnValueOnce(-2);
  const run = () => launch(cl.buffer(Float32Array, 1)).run1d(1);
  expectError(run, 'DEVICE_LOST', /clEnqueueNDRangeKernel gave CL_DEVICE_NOT_AVAILABLE/);
  expect(errorOf(() => cl.finish())).toBe(cl.context.lost);
});

test('a wait on a device that can vanish asks whether it is still there', async () => {
  const [cl, launch] = setUp({ timeout: Infinity });
  cl.context.policy.detectLoss = policyFor({ ...cl.device, version: 'HSTR: pocl-remote' }).detectLoss;
  holdEvents();
  const run = launch(Float32Array.of(1)).run1dAsync(1);
  spy('clGetDeviceInfo').mockReturnValue(-2);
  await expect(run).rejects.toMatchObject({ code: 'DEVICE_LOST' });
});

/** From now on every command fails with `state`, and `clFinish` with `finish`. */
function failCommands(state, finish) {
  const { clWaitForEvents, clFinish } = api;
  spy('clGetEventInfo').mockImplementation((event, property, size, value) => {
    clWaitForEvents(1, words([event]));
    value[0] = state;
    return 0;
  });
  spy('clWaitForEvents').mockImplementation((...values) => (clWaitForEvents(...values), -14));
  spy('clFinish').mockImplementation((queue) => (clFinish(queue), finish));
}

describe.each([
  ['Intel', -777, -5],
  ['Mesa', -5, -14],
  ['NVIDIA', -9999, -36],
])("a reset with %s's statuses", (_, state, finish) => {
  test.each(
    Object.entries({
      'a blocking run': (cl, launch) => launch([1]).run1d(1),
      'an asynchronous run': (cl, launch) => launch([1]).run1dAsync(1),
      'a read': (cl) => cl.buffer(Float32Array, 1).fill(1).read(),
      finish: (cl) => cl.finish(),
    }),
  )('is DEVICE_LOST in %s', async (_, action) => {
    const [cl, launch] = setUp();
    failCommands(state, finish);
    await expect((async () => action(cl, launch))()).rejects.toMatchObject({ code: 'DEVICE_LOST' });
  });
});

test("on Mesa's GPUs, finish finds a reset that clFinish does not report", () => {
  const cl = freshCL();
  const gpu = { ...cl.device, type: 'gpu', vendor: 'AMD', platform: { name: 'rusticl' } };
  cl.context.policy.waitsForMarker = policyFor(gpu).waitsForMarker;
  failCommands(-5, 0);
  expectError(() => cl.finish(), 'DEVICE_LOST', 'A GPU is reset');
});

test('a queue that refuses even a marker is lost, and one that refuses one launch is not', () => {
  const [cl, launch] = setUp();
  const y = cl.array(Float32Array.of(1));
  spy('clEnqueueNDRangeKernel').mockReturnValueOnce(-36);
  expectError(() => launch(y).run1d(1), 'DRIVER_ERROR', 'CL_INVALID_COMMAND_QUEUE');
  launch(y).run1d(1);
  expect(y.get(0)).toBe(7);
  for (const call of ['clEnqueueNDRangeKernel', 'clEnqueueMarkerWithWaitList']) spy(call).mockReturnValue(-36);
  expectError(() => launch(y).run1d(1), 'DEVICE_LOST', 'CL_INVALID_COMMAND_QUEUE');
});

test('a wait that fails once does not lose the device', () => {
  const [cl, launch] = setUp();
  const { clFinish } = api;
  spy('clFinish').mockImplementationOnce((queue) => (clFinish(queue), -5));
  expectError(() => cl.finish(), 'DRIVER_ERROR', 'CL_OUT_OF_RESOURCES');
  const y = [1];
  launch(y).run1d(1);
  expect(y).toEqual([7]);
});
