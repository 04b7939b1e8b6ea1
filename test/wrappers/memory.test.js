import fc from 'fast-check';
import { expect, test } from 'vitest';
import { struct } from '../../src/index';
import { api } from '../../src/opencl/api';
import { addressOf } from '../../src/opencl/library';
import {
  childTest,
  expectError,
  freshCL,
  range,
  resultOf,
  SAXPY,
  sharedCL,
  spy,
  watchTransfers,
} from '../support/helpers.js';

const cl = sharedCL();
const saxpy = cl.buildKernel(SAXPY, 'saxpy');
const floats = (length, map) => Float32Array.from(range(length, map));
/** A sub-buffer of floats starts at a multiple of this. */
const STEP = cl.device.baseAlignment / 4;
const CLASSES = {
  CLArray: (values) => cl.array(values),
  CLWrapper: (values) => cl.wrap(values).copyToDevice(),
  CLBuffer: (values) => cl.buffer(Float32Array, values.length).fill(values),
};

test.each(Object.keys(CLASSES))('a %s can be filled, and read and written in part', (name) => {
  const buffer = CLASSES[name](floats(12));
  buffer.fill(-1, 1, 2).fill([7, 8, 9], 3, 6).fill([5, 6], 9, 2).write([42], 11);
  expect([...buffer.read()]).toEqual([0, -1, -1, 7, 8, 9, 7, 8, 9, 5, 6, 42]);
  expect([...buffer.read(10)]).toEqual([6, 42]);
  for (const wrong of [
    () => buffer.fill([1, 2, 3, 4, 5]),
    () => buffer.fill([]),
    () => buffer.fill(0, 12, 1),
    () => buffer.read(13),
    () => buffer.read(0, -1),
    () => buffer.write([1, 2], 11),
  ]) {
    expectError(wrong, 'OUT_OF_RANGE');
  }
});

test('a fill takes a struct', () => {
  const value = { a: 1, b: [2, 3] };
  expect([
    ...cl
      .buffer(struct({ a: 'int', b: ['float', 2] }), 5)
      .fill(value)
      .read(),
  ]).toEqual(range(5, () => value));
});

test('a partial copy clears only its own part of the dirty flag', () => {
  const wrapper = cl.wrap(floats(4)).copyToDevice().fill(9);
  wrapper.copyToHost({ offset: 1, count: 3 });
  expect([[...wrapper.host], wrapper.isDeviceDirty()]).toEqual([[0, 9, 9, 9], true]);
  expect(wrapper.copyToDevice({ count: 1 }).isDeviceDirty()).toBe(false);
});

test('rectangles are read, written and copied as loops would, within one buffer too', () => {
  const corner = fc.tuple(fc.nat(2), fc.nat(2), fc.nat(1));
  const size = fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 2 }), fc.integer({ min: 1, max: 2 }));
  const indexes = ([x, y, z], [w, h, d]) =>
    range(w * h * d, (i) => x + (i % w) + 5 * (y + (Math.floor(i / w) % h)) + 20 * (z + Math.floor(i / w / h)));
  fc.assert(
    fc.property(
      corner,
      corner,
      size,
      fc.constantFrom(...Object.keys(CLASSES)),
      fc.boolean(),
      (from, to, size, name, isSame) => {
        const place = (origin) => ({ origin, rowPitch: 5, slicePitch: 20 });
        const source = CLASSES[name](floats(STEP + 60)).subBuffer(STEP, 60);
        const [model, target] = [
          range(60, (i) => i + STEP),
          isSame ? source : CLASSES[name](floats(60, (i) => i + STEP)),
        ];
        const picked = indexes(from, size).map((at) => model[at]);
        expect([...source.readRect({ size, ...place(from) })]).toEqual(picked);
        source.copyRectTo(target, { size, ...place(from) }, place(to));
        indexes(to, size).forEach((at, i) => (model[at] = picked[i]));
        target.writeRect([-1, -2], { size: [1, 2], origin: [4, 1], rowPitch: 5 });
        [model[9], model[14]] = [-1, -2];
        expect([...target.read()]).toEqual(model);
      },
    ),
    { numRuns: 40 },
  );
});

test.each([
  [{ size: [3, 1], origin: [2, 0], rowPitch: 4 }, 'past the rowPitch of 4'],
  [{ size: [1, 4], rowPitch: 4 }, "past the buffer's 12"],
  [{ size: [1, 2, 2], rowPitch: 4, slicePitch: 4 }, 'past the 1 rows of a slice'],
  [{ size: [1, 1, 2], rowPitch: 4, slicePitch: 6 }, 'no multiple'],
])('the rectangle %j is refused', (rect, message) =>
  expectError(() => cl.arrayFloat(12).readRect(rect), 'OUT_OF_RANGE', message),
);

test.each(Object.keys(CLASSES))(
  'swap exchanges the data of two %ss, under bound kernels and sub-buffers, with no copy',
  (name) => {
    const [x, y] = [CLASSES[name](floats(2 * STEP, () => 1)), CLASSES[name](floats(2 * STEP, () => 10))];
    const tail = y.subBuffer(STEP, STEP);
    const [step, onTail] = [saxpy.in(1).in(x).inout(y).bind(), saxpy.in(100).in(x).inout(tail).bind()];
    step.run1d(2 * STEP);
    onTail.run1d(1);
    const [transfers, copies] = [watchTransfers(), spy('clEnqueueCopyBuffer')];
    x.swap(y);
    step.run1d(2 * STEP);
    onTail.run1d(1);
    expect([transfers(), copies.mock.calls]).toEqual([{ up: [], down: [] }, []]);
    expect([x.read(0, 1)[0], y.read(0, 1)[0], tail.read(0, 1)[0]]).toEqual([11, 12, 112 + 1100]);
    expectError(() => x.swap(tail), 'ARGUMENT_TYPE');
  },
);

test('access is enforced at the launch', () => {
  const [readOnly, writeOnly] = ['readOnly', 'writeOnly'].map((access) =>
    cl.array(Float32Array.of(3), { access, name: 'mine' }),
  );
  expectError(() => saxpy.in(1).in(writeOnly), 'ACCESS_DENIED', 'mine is write-only');
  expectError(() => saxpy.in(1).in(readOnly).inout(readOnly), 'ACCESS_DENIED', 'mine is read-only');
  expectError(() => saxpy.in(1).in(readOnly).in(readOnly), 'ACCESS_DENIED', 'Declare y as const');
  cl.buildKernel('kernels/square.cl', 'square').args({ x: readOnly, y: writeOnly }).run1d(1);
  expect(writeOnly.get(0)).toBe(9);
});

test('migration keeps the data', () => {
  const array = cl.array(floats(3));
  array.migrate();
  array.migrate('host');
  saxpy.in(1).in([1, 1, 1]).inout(array).run1d(3);
  expect([...array.read()]).toEqual([1, 2, 3]);
});

test('a sub-buffer shares dirty state with its parent, and keeps it alive', () => {
  const parent = cl.wrap(floats(3 * STEP)).copyToDevice();
  const part = parent.subBuffer(STEP, 2 * STEP).subBuffer(STEP, 2);
  saxpy.in(1).in([100, 100]).inout(part).run1d(2);
  expect([part.isDeviceDirty(), parent.isDeviceDirty()]).toEqual([true, true]);
  part.copyToHost();
  expect([parent.isDeviceDirty(), parent.host[2 * STEP]]).toEqual([false, 2 * STEP + 100]);
  expect([parent.fill(1).isDeviceDirty(), part.isDeviceDirty()]).toEqual([true, true]);
  parent.dispose();
  saxpy.in(1).in([1, 2]).inout(part).run1d(2);
  expect([...part.read()]).toEqual([2, 3]);
});

test('a sub-buffer does not put the rest of its parent on the device', () => {
  const parent = cl.wrap(floats(2 * STEP));
  parent.subBuffer(STEP, STEP).copyToDevice();
  expectError(() => parent.copyToHost(), 'NOT_ON_DEVICE');
});

test("a misaligned sub-buffer is refused with the device's alignment in elements", () => {
  expectError(
    () => cl.arrayFloat(3 * STEP).subBuffer(STEP + 1, 1),
    'OUT_OF_RANGE',
    `a multiple of ${STEP} elements, but is ${STEP + 1}. Start at ${STEP} or ${2 * STEP}`,
  );
  expectError(
    () => cl.array(struct({ a: ['int', 6] }), 99).subBuffer(1, 1),
    'OUT_OF_RANGE',
    `a multiple of ${STEP / 2} elements`,
  );
  expectError(() => cl.arrayFloat(STEP + 8).subBuffer(STEP, 9), 'OUT_OF_RANGE');
});

test('a pinned wrapper has a page-aligned host array that outlives it', () => {
  const own = freshCL();
  const [pinned, other] = [own.pinned(Float32Array, 3), own.pinned(Float32Array, 3)];
  pinned.host.set([1, 2, 3]);
  own.buildKernel(SAXPY, 'saxpy').in(1).in([1, 1, 1]).inout(pinned.copyToDevice()).run1d(3);
  pinned.copyToHost().dispose();
  own.dispose();
  expect([addressOf(pinned.host) % 4096, [...pinned.host], [...other.host]]).toEqual([0, [2, 3, 4], [0, 0, 0]]);
});

test.each(Object.keys(CLASSES))('map gives a view of a %s, and guards it meanwhile', (name) => {
  const buffer = CLASSES[name](floats(4));
  const result = buffer.map(
    (view) => {
      for (const use of [() => buffer.fill(0), () => buffer.dispose(), () => cl.dispose()])
        expectError(use, 'ACCESS_DENIED', 'map()');
      return (view[0] = view[1] + 10);
    },
    { offset: 1, count: 2 },
  );
  expect(() =>
    buffer.map((view) => {
      view[3] = 30;
      throw new Error('mine');
    }),
  ).toThrow('mine');
  expect([result, [...buffer.read()], buffer.map((view) => view[1], { access: 'readOnly' })]).toEqual([
    12,
    [0, 12, 2, 30],
    12,
  ]);
});

childTest('a view kept past its scope never reaches freed memory', async () => {
  const script = `const cl = EasyCL.create();
    const saxpy = cl.buildKernel(SAXPY, 'saxpy');
    const [first, second] = [0, 1].map(() => cl.buffer(Float32Array, 2 ** 24));
    let kept, stolen, code;
    first.map((view) => { kept = [view, view.subarray(1), new Uint8Array(view.buffer)]; saxpy.in(1).in([5]).inout(view.subarray(0, 1)).run1dAsync(1); });
    const written = first.read(0, 1)[0];
    const reader = new ReadableStream({ type: 'bytes', start(stream) { try { second.map((view) => stream.enqueue(view)); } catch (error) { code = error.code; } } }).getReader();
    stolen = (await reader.read()).value;
    cl.dispose();
    for (const view of kept) view[0] = 1;
    print([kept.map((view) => view.length), written, code, stolen.fill(1).length]);`;
  // Oclgrind's search for races is slow with buffers of this size, which the C library gives back to the system.
  expect(await resultOf(script, { env: { OCLGRIND_DATA_RACES: '0' } })).toEqual([[0, 0, 0], 5, 'DETACHED', 2 ** 26]);
});

test.each(['clCreateBuffer', 'clEnqueueFillBuffer'])(
  'when %s finds the device full, the pool is emptied and it is tried once more',
  (call) => {
    const own = freshCL();
    own.buildKernelFromString('kernel void k(global int *x) { x[0]++; }', 'k').in(new Int32Array(8)).run1d(1);
    const real = api[call];
    const full = (...args) => (call === 'clCreateBuffer' ? ((args[4][0] = -4), 0) : -4);
    const released = spy('clReleaseMemObject');
    const attempts = spy(call).mockImplementation((...args) => (released.mock.calls.length > 0 ? real : full)(...args));
    expect([...own.buffer(Int32Array, 2).read()]).toEqual([0, 0]);
    expect(attempts).toHaveBeenCalledTimes(2);
    attempts.mockImplementation(full);
    expectError(
      () => own.buffer(Int32Array, 2).read(),
      'DRIVER_ERROR',
      'CL_MEM_OBJECT_ALLOCATION_FAILURE (-4). Dispose',
    );
  },
);

test("another library's buffer is an argument, and survives that library's release", () => {
  const handle = api.clCreateBuffer(Number(cl.getContext()), 1 | 32, 8, Float32Array.of(1, 2), null);
  const foreign = cl.importBuffer(BigInt(handle), Float32Array);
  api.clReleaseMemObject(handle);
  saxpy.in(10).in([1, 1]).inout(foreign).run1d(2);
  expect([...foreign.read()]).toEqual([11, 12]);
  expectError(() => freshCL().importBuffer(foreign.getBuffer(), Float32Array), 'WRONG_CONTEXT');
  expectError(() => cl.importBuffer(3n, Float32Array), 'INVALID_VALUE');
});
