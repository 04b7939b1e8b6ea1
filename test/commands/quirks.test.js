import { expect, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { DEVICE, EVENT, PLATFORM, QUEUE } from '../../src/opencl/constants';
import { freshCL, SAXPY, spy } from '../support/helpers.js';

/** Has one of a `clGet...Info` function's texts read as `text`. */
function rename(call, renamed, text) {
  const getInfo = api[call];
  spy(call).mockImplementation((subject, property, size, value, sizeOut) => {
    if (property === DEVICE.TYPE) return ((value[0] = 4), 0);
    if (property !== renamed) return getInfo(subject, property, size, value, sizeOut);
    value?.write(text);
    sizeOut[0] = text.length + 1;
    return 0;
  });
}

test('a queue records times only once they are asked for, and a handle that was lent stays', () => {
  const created = spy('clCreateCommandQueue');
  const timed = () => created.mock.calls.map((call) => (call[2] & QUEUE.PROFILING) > 0);
  const cl = freshCL();
  const [saxpy, y, queue] = [cl.buildKernel(SAXPY, 'saxpy'), cl.arrayFloat(1), cl.newQueue()];
  const x = cl.buffer(Float32Array, 1).fill(1);
  const launch = (options) => saxpy.in(2).in(x).inout(y).run1d(1, options);
  launch();
  expect(timed()).toEqual([false, false]);
  const handle = queue.getHandle();
  cl.setProfiling(true);
  for (const options of [{}, { queue }, { queue: cl.newQueue() }]) launch(options);
  expect([timed(), queue.getHandle()]).toEqual([[false, false, true, true, true], handle]);
  expect([y.get(0), cl.profile.summary().kernels[0].count]).toEqual([8, 3]);
});

test("Apple silicon's ticks become nanoseconds", () => {
  rename('clGetPlatformInfo', PLATFORM.NAME, 'Apple');
  rename('clGetDeviceInfo', DEVICE.NAME, 'Apple M1');
  spy('clGetEventProfilingInfo').mockImplementation((event, moment, size, value) => {
    value.set([moment === EVENT.PROFILING_END ? 25_000 : 1000, 0]);
    return 0;
  });
  const cl = freshCL({ profiling: true, cache: false });
  cl.buildKernel(SAXPY, 'saxpy').in(1).in([1]).inout([1]).run1d(1);
  expect(cl.profile.durations('saxpy')).toEqual([1]);
});
