import { expect, test } from 'vitest';
import { CLEvent, DriverError, MemoryCache } from '../../src/index';
import { api } from '../../src/opencl/api';
import { getWord } from '../../src/opencl/handles';
import {
  driver,
  expectError,
  freshCL,
  hasOutOfOrderQueues,
  loosestQueue,
  needing,
  range,
  SAXPY,
  sharedCL,
  spy,
} from '../support/helpers.js';
import { SLOW, SPIN, spun } from '../support/spin.js';

const cl = sharedCL();
const saxpy = cl.buildKernel(SAXPY, 'saxpy');
const spin = cl.buildKernel(SPIN, 'spin');

test('an event can be awaited, waited for, and named in after', async () => {
  const [a, b, c] = [[1], Float32Array.of(1), Float32Array.of(0)];
  const first = saxpy.in(2).in([3]).inout(a).run1dAsync(1);
  expect(first).toBeInstanceOf(CLEvent);
  await first;
  const second = saxpy.in(2).in([4]).inout(b).runAsync([1], [1], { after: first });
  saxpy
    .in(1)
    .in(b)
    .inout(c)
    .run1dAsync(1, { after: [first, second], queue: cl.newQueue() })
    .wait();
  expect([a[0], b[0], c[0]]).toEqual([7, 9, 9]);
  expect(await second.then(() => 'then').finally(() => {})).toBe('then');
});

test('a wrong call rejects its event, and so does whatever comes after it', async () => {
  const y = [1];
  const failed = saxpy.in(2).run1dAsync(1);
  await expect(failed).rejects.toMatchObject({ code: 'ARGUMENT_COUNT' });
  expectError(() => failed.wait(), 'ARGUMENT_COUNT');
  await expect(saxpy.in(2).in([1]).inout(y).run1dAsync(1, { after: failed })).rejects.toMatchObject({
    code: 'ARGUMENT_COUNT',
  });
  expectError(() => saxpy.in(2).in([1]).inout(y).run1d(1, { after: Promise.resolve() }), 'INVALID_VALUE', 'a CLEvent');
  expectError(() => saxpy.in(2).in([1]).inout(y).run1d(1, { queue: freshCL().queue }), 'WRONG_CONTEXT');
  const resizable = new Float32Array(new ArrayBuffer(4, { maxByteLength: 8 }));
  await expect(saxpy.in(2).in(resizable).inout(y).run1dAsync(1)).rejects.toThrow('resizable');
  expect(y).toEqual([1]);
});

test('a command that fails on the device rejects its event, and throws from a blocking run', async () => {
  const getInfo = api.clGetEventInfo;
  // Markers still run. A device on which they failed too would be lost.
  const [COMMAND_TYPE, MARKER, type] = [0x11d1, 0x11fe, new Int32Array(1)];
  spy('clGetEventInfo').mockImplementation((event, name, size, state, sizeOut) => {
    const status = getInfo(event, name, size, state, sizeOut);
    getInfo(event, COMMAND_TYPE, 4, type, null);
    if (state[0] === 0 && type[0] !== MARKER) state[0] = -5;
    return status;
  });
  const y = [1];
  await expect(saxpy.in(2).in([1]).inout(y).run1dAsync(1)).rejects.toMatchObject({ statusName: 'CL_OUT_OF_RESOURCES' });
  expect(() => saxpy.in(2).in([1]).inout(y).run1d(1)).toThrow(DriverError);
  expect(y).toEqual([1]);
});

test('one kernel has thousands of launches in flight, each with its own arguments', async () => {
  const busy = spin.in(SLOW).inout(cl.array(Uint32Array, 1)).run1dAsync(1);
  const outputs = range(3000, () => Float32Array.of(1));
  await Promise.all([busy, ...outputs.map((y, a) => saxpy.in(a).in(Float32Array.of(2)).inout(y).run1dAsync(1))]);
  expect(outputs.map((y) => y[0])).toEqual(range(3000, (a) => 2 * a + 1));
});

test('copies, reads and writes have asynchronous forms', async () => {
  const [wrapper, buffer] = [cl.wrap(Float32Array.of(1, 2)), cl.buffer(Float32Array, 2)];
  await wrapper.copyToDeviceAsync();
  await buffer.writeAsync([10], 1);
  saxpy.in(1).in(buffer).inout(wrapper).run1d(2);
  await wrapper.copyToAsync(buffer);
  await wrapper.copyToHostAsync();
  expect([[...wrapper.host], wrapper.isDeviceDirty(), [...(await buffer.readAsync())]]).toEqual([
    [1, 12],
    false,
    [1, 12],
  ]);
});

test('a CLArray that is changed after an asynchronous launch gives that launch the old values', async () => {
  const [x, y] = [cl.array(Float32Array.of(1)), cl.arrayFloat(1)];
  spin.in(SLOW).inout(cl.array(Uint32Array, 1)).run1d(1);
  const launch = saxpy.in(1).in(x).inout(y).run1dAsync(1);
  x.set(0, 100);
  await launch;
  expect([y.get(0), x.get(0)]).toEqual([1, 100]);
});

test.each([false, true])('what one queue writes, others and the host read (out of order: %s)', (outOfOrder) =>
  needing(!outOfOrder || hasOutOfOrderQueues(cl), 'has no out-of-order queues. Use several in-order ones', async () => {
    const own = freshCL();
    const kernel = own.buildKernel(SPIN, 'spin');
    const [state, early, late] = range(3, () => own.array(Uint32Array, 1));
    kernel.in(SLOW).inout(state).run1d(1);
    const [first, second] = [own.newQueue({ outOfOrder }), own.newQueue({ outOfOrder })];
    state.copyTo(early, 0, 0, 1, { queue: first });
    kernel.in(SLOW).inout(state).run1d(1, { queue: second });
    kernel.in(5).inout(state).run1d(1, { queue: second });
    state.copyTo(late, 0, 0, 1, { queue: first });
    state.fill(9, 0, 1, { queue: second });
    expect([late.get(0), early.get(0), state.get(0)]).toEqual([spun(2 * SLOW + 5), spun(SLOW), 9]);
    const host = [0];
    await kernel.in(7).inout(host).run1dAsync(1, { queue: first });
    expect(host).toEqual([spun(7)]);
    first.dispose();
    expectError(() => state.fill(0, 0, 1, { queue: first }), 'DISPOSED');
  }),
);

test('markers, barriers and finishAsync end after the work before them', async () => {
  const own = freshCL();
  const queue = loosestQueue(own);
  const waits = [
    () => queue.marker(),
    () => queue.barrier(),
    () => own.finishAsync(),
    (work) => own.queue.marker({ after: work }),
  ];
  for (const wait of waits) {
    const state = Uint32Array.of(0);
    await wait(own.buildKernel(SPIN, 'spin').in(SLOW).inout(state).run1dAsync(1, { queue }));
    expect(state[0]).toBe(spun(SLOW));
  }
});

test('a barrier holds back later commands', () => {
  const own = freshCL();
  const [queue, state, copy] = [
    loosestQueue(own),
    own.wrap(Uint32Array.of(0)).copyToDevice(),
    own.wrap(Uint32Array.of(0)),
  ];
  own.buildKernel(SPIN, 'spin').in(SLOW).inout(state).run1d(1);
  const download = state.copyToHostAsync();
  queue.barrier({ after: download });
  copy.copyToDevice({ queue });
  expect(state.host[0]).toBe(spun(SLOW));
});

test('dispose with work in flight finishes the work', async () => {
  const own = freshCL();
  const [kernel, array, state] = [own.buildKernel(SPIN, 'spin'), own.array(Uint32Array, 1), [0]];
  const events = [kernel.in(SLOW).inout(array).run1dAsync(1), kernel.in(SLOW).inout(state).run1dAsync(1)];
  for (const owner of [array, kernel, own]) owner.dispose();
  await Promise.all(events);
  expect(state).toEqual([spun(SLOW)]);
});

test('buildProgramAsync builds once for equal calls, and rejects as buildProgram throws', async () => {
  const own = freshCL({ cache: new MemoryCache() });
  const options = { options: `-DDRIVER=${driver}`, tag: 'async' };
  const programs = await Promise.all(range(3, () => own.buildProgramAsync(SAXPY, options)));
  expect(programs.map((program) => program.fromCache)).toEqual([false, true, true]);
  const y = [1];
  own.loadProgram('async').kernel('saxpy').in(2).in([3]).inout(y).run1d(1);
  expect(y).toEqual([7]);
  await expect(own.buildProgramAsync(SAXPY, '-Dsize_t=oops')).rejects.toMatchObject({
    code: 'BUILD_FAILED',
    diagnostics: expect.any(Array),
  });
  await expect(own.buildProgramAsync('none.cl')).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
});

test('a read on another queue of what a launch wrote also waits for its host arrays to come back', () => {
  const own = freshCL({ timeout: 60_000 });
  const both = own.buildKernelFromString('kernel void k(global int *a, global int *b) { *a = 1; *b = 2; }', 'k');
  const [buffer, host, queue] = [own.buffer(Int32Array, 1), new Int32Array(1), own.newQueue()];
  const enqueue = api.clEnqueueReadBuffer;
  const reads = [];
  spy('clEnqueueReadBuffer').mockImplementation((...values) => {
    const status = enqueue(...values);
    reads.push({ waitsFor: values[7] && getWord(values[7]), event: getWord(values[8]) });
    return status;
  });
  both.out(buffer).out(host).run1dAsync(1);
  expect([buffer.read(0, 1, { queue })[0], host[0], reads[1].waitsFor]).toEqual([1, 2, reads[0].event]);
});
