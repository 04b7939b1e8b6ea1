import { expect, test } from 'vitest';
import { expectError, freshCL, range, spy } from '../../support/helpers.js';
import { SLOW, SPIN, spun } from '../../support/spin.js';

// A launch reuses what it can of the one before. Each test repeats a launch, and then changes something.

const SOURCE = `
  kernel void add(int a, global const int *x, global int *y) { size_t i = get_global_id(0); y[i] = x[i] + a; }
  kernel void scale(int2 by, global int *y) { size_t i = get_global_id(0); y[i] = y[i] * by.x + by.y; }
  kernel void halve(global float *y) { y[get_global_id(0)] /= 2; }`;
const N = 67;

function looping(make = (cl, values) => cl.array(values)) {
  const cl = freshCL();
  const program = cl.buildProgramFromString(SOURCE);
  const kernel = program.kernel('add');
  const [x, y] = [make(cl, Int32Array.from(range(N))), cl.arrayInt(N)];
  const add = (a, from = x, to = y) => kernel.in(a).in(from).out(to).run1d(N, 8);
  for (const a of range(3)) add(a);
  return { cl, program, kernel, x, y, add };
}

test('a loop that swaps its buffers runs every item of every step, and sets only what changed', () => {
  const { kernel, x, y, add } = looping();
  const sets = spy('clSetKernelArg');
  for (const step of range(10)) add(5, ...(step % 2 ? [x, y] : [y, x]));
  expect([...y.read()]).toEqual(range(N, (i) => i + 2 + 50));
  const own = sets.mock.calls.map(([, index]) => index).filter((index) => index < kernel.parameters.length);
  expect(own).toEqual([0, ...range(20, (i) => 1 + (i % 2))]);
});

test('each step gets its own scalar and its own vector', () => {
  const { program, y, add } = looping();
  const scale = program.kernel('scale');
  add(100);
  for (const step of range(4)) scale.in([2, step]).inout(y).run1d(N, 8);
  expect([...y.read()]).toEqual(range(N, (i) => (i + 100) * 16 + 0 * 8 + 1 * 4 + 2 * 2 + 3));
});

test('the output is dirty again after a read between steps', () => {
  const { x, y, add } = looping();
  expect(y.get(1)).toBe(3);
  add(7);
  expect([x.isDeviceDirty(), y.isDeviceDirty(), y.get(1)]).toEqual([false, true, 8]);
});

test('a write on the host between steps reaches the kernel', () => {
  const { x, y, add } = looping();
  x.set(3, 1000);
  add(2);
  expect(y.get(3)).toBe(1002);
});

test('a sub-buffer follows its parent through a swap', () => {
  const { cl, y, add } = looping();
  const [parent, other] = [cl.arrayInt(256 + N).fill(1), cl.arrayInt(256 + N).fill(50)];
  const part = parent.subBuffer(256, N);
  for (const a of range(3)) add(a, part);
  parent.swap(other);
  add(2, part);
  expect([...y.read()]).toEqual(range(N, () => 52));
});

test('a wrapper that left the device is refused', () => {
  const { x, add } = looping((cl, values) => cl.wrap(values).copyToDevice());
  x.deleteFromDevice();
  expectError(() => add(2), 'NOT_ON_DEVICE');
});

test('a buffer that is disposed or being edited is refused, also by a bound kernel', () => {
  const { kernel, x, y, add } = looping();
  const bound = kernel.in(2).in(x).out(y).bind();
  for (const step of [() => add(2), () => bound.run1d(N, 8)]) expectError(() => y.map(step), 'ACCESS_DENIED');
  const part = x.subBuffer(0, N);
  x.dispose();
  expectError(() => kernel.in(2).in(x), 'DISPOSED');
  expectError(() => bound.run1d(N, 8), 'DISPOSED');
  add(4, part);
  expect(y.get(1)).toBe(5);
});

test('a buffer that fits one parameter is still checked for another, and in another direction', () => {
  const { program, kernel, x, y } = looping();
  expectError(() => program.kernel('halve').out(y), 'ARGUMENT_TYPE', 'Pass a Float32Array');
  expectError(() => kernel.in(2).out(x), 'ARGUMENT_TYPE', 'cannot write to this parameter');
  const foreign = freshCL().buildKernelFromString(SOURCE, 'add');
  expectError(() => foreign.in(2).in(x), 'WRONG_CONTEXT');
});

test('a list of sizes that was changed in place is read again', () => {
  const { kernel, x, y } = looping();
  const sizes = [8];
  for (const a of [10, 10]) kernel.in(a).in(x).out(y).run(sizes);
  sizes[0] = 9;
  kernel.in(20).in(x).out(y).run(sizes);
  expect([...y.read(8, 2)]).toEqual([28, 11]);
});

test("a step with no options does not inherit the last one's offset", () => {
  const { kernel, x, y } = looping();
  kernel.in(10).in(x).out(y).run1d(8, 8, { offset: 8 });
  kernel.in(20).in(x).out(y).run1d(8, 8);
  expect([y.get(0), y.get(8)]).toEqual([20, 18]);
});

test('the profiler sees the steps from the moment that it is on', () => {
  const { cl, add } = looping();
  cl.setProfiling(true);
  for (const a of range(4)) add(a);
  expect(cl.profile.summary().kernels.map(({ count }) => count)).toEqual([4]);
});

test('a read on another queue waits for the last step', () => {
  const cl = freshCL();
  const [spin, state, queue] = [cl.buildKernel(SPIN, 'spin'), cl.buffer(Uint32Array, 1), cl.newQueue()];
  for (const steps of [1, 1, SLOW]) spin.in(steps).inout(state).run1d(1);
  expect(state.read(0, 1, { queue })[0]).toBe(spun(SLOW + 2));
});

test('a step that finds the device full is tried once more, and any other refusal is thrown', () => {
  const { y, add } = looping();
  spy('clEnqueueNDRangeKernel').mockReturnValueOnce(-4);
  add(9);
  expect([...y.read()]).toEqual(range(N, (i) => i + 9));
  spy('clEnqueueNDRangeKernel').mockReturnValueOnce(-52);
  expectError(() => add(9), 'DRIVER_ERROR', 'clEnqueueNDRangeKernel failed with CL_INVALID_KERNEL_ARGS');
});
