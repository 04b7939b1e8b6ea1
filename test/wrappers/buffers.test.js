import { expect, test } from 'vitest';
import { addressOf } from '../../src/opencl/library';
import {
  expectError,
  freshCL,
  needingDouble,
  range,
  SAXPY,
  sharedCL,
  spy,
  watchTransfers,
} from '../support/helpers.js';
import { SLOW, SPIN } from '../support/spin.js';

const cl = sharedCL();
const saxpy = cl.buildKernel(SAXPY, 'saxpy');
const TYPES = [
  ['char', Int8Array],
  ['uchar', Uint8Array],
  ['uchar', Uint8ClampedArray],
  ['short', Int16Array],
  ['ushort', Uint16Array],
  ['int', Int32Array],
  ['uint', Uint32Array],
  ['long', BigInt64Array],
  ['ulong', BigUint64Array],
  ['float', Float32Array],
];
const addersOf = (types) =>
  cl.buildProgramFromString(
    [...new Set(types)]
      .map((type) => `kernel void add_${type}(${type} a, global ${type} *x) { x[get_global_id(0)] += a; }`)
      .join('\n'),
  );
const adders = addersOf(TYPES.map(([type]) => type));

function addInEachForm(program, type, Type) {
  const of = (...values) => Type.from(values, type.endsWith('long') ? BigInt : Number);
  const host = of(1, 2, 3);
  const [wrapper, array] = [cl.wrap(of(1, 2, 3)).copyToDevice(), cl.array(Type, 3)];
  array.write([1, 2]);
  array.set(2, 3);
  for (const data of [host, wrapper, array]) program.kernel(`add_${type}`).in(100).inout(data).run1d(3);
  const copy = cl.wrap(new Type(3));
  wrapper.copyTo(copy);
  for (const result of [host, wrapper.copyToHost().host, copy.copyToHost().host, array.read()]) {
    expect(result).toEqual(of(101, 102, 103));
  }
  expect(array.get(1)).toBe(of(102)[0]);
}

test.each(TYPES)('%s works as a host array, a wrapper and an array', (type, Type) => addInEachForm(adders, type, Type));

test('double works as a host array, a wrapper and an array', () =>
  needingDouble(cl, () => addInEachForm(addersOf(['double']), 'double', Float64Array)));

test('a wrapper moves only when told to, and its flags say where it stands', () => {
  const y = cl.wrap(Float32Array.of(1, 2));
  const flags = () => [y.isOnDevice(), y.isDeviceDirty()];
  expect(flags()).toEqual([false, false]);
  expectError(() => saxpy.in(1).in([1, 1]).inout(y).run1d(2), 'NOT_ON_DEVICE', /argument 2 .* copyToDevice/);
  expectError(() => y.copyToHost(), 'NOT_ON_DEVICE');
  y.copyToDevice();
  const chain = saxpy.in(1).in([1, 1]).inout(y);
  expect(flags()).toEqual([true, false]);
  chain.run1d(2);
  expect([flags(), [...y.host]]).toEqual([
    [true, true],
    [1, 2],
  ]);
  y.copyToHost();
  expect([flags(), [...y.host]]).toEqual([
    [true, false],
    [2, 3],
  ]);
  saxpy.in(1).in(y).inout([0, 0]).run1d(2);
  expect(flags()).toEqual([true, false]);
  y.markDeviceDirty();
  expect(flags()).toEqual([true, true]);
  y.copyToDevice();
  expect(flags()).toEqual([true, false]);
  y.deleteFromDevice();
  expect(flags()).toEqual([false, false]);
  expect([...y.createOnDevice().copyToHost().host]).toEqual([0, 0]);
  expect([y.getCl() === cl, typeof y.getBuffer(), y.length]).toEqual([true, 'bigint', 2]);
});

test('a wrapper given to out() is created on the device as zeros', () => {
  const y = cl.wrap(Float32Array.of(9, 9, 9));
  saxpy.in(2).in([1, 2]).out(y).run1d(2);
  expect([...y.copyToHost().host]).toEqual([2, 4, 0]);
});

test('a refused run sets no flag', () => {
  const y = cl.wrap(new Float32Array(2)).copyToDevice();
  expectError(() => saxpy.in(1).in([1, 1]).out(y).run1d(-1), 'INVALID_SIZE');
  expect(y.isDeviceDirty()).toBe(false);
});

test('copyTo takes offsets and a count, checks them, and marks the target', () => {
  const source = cl.wrap(Int32Array.from(range(6))).copyToDevice();
  const target = cl.array(new Int32Array(5).fill(-1));
  source.copyTo(target, 3, 1, 2);
  expect([source.isDeviceDirty(), target.isDeviceDirty()]).toEqual([false, true]);
  expect([...target.read()]).toEqual([-1, 3, 4, -1, -1]);
  source.copyTo(source, 0, 1, 5);
  expect([...source.read()]).toEqual([0, 0, 1, 2, 3, 4]);
  expectError(() => source.copyTo(target), 'OUT_OF_RANGE', 'copyTo, target: offset 0 and count 6 do not fit in 5');
  expectError(() => source.copyTo(target, -1), 'OUT_OF_RANGE');
  expectError(() => source.copyTo(cl.arrayFloat(6)), 'ARGUMENT_TYPE');
  expectError(() => source.copyTo(new Int32Array(6)), 'INVALID_VALUE');
  expectError(() => source.copyTo(freshCL().arrayInt(6)), 'WRONG_CONTEXT');
});

test('a chain of kernels over CLArrays moves nothing until the host reads', () => {
  const transfers = watchTransfers();
  const [x, y, z] = [cl.array(Float32Array.of(1, 2, 3)), cl.arrayFloat(3), cl.arrayFloat(3)];
  expect([x.isHostDirty(), y.isHostDirty(), transfers()]).toEqual([true, false, { up: [], down: [] }]);
  for (let step = 0; step < 10; step++) {
    saxpy.in(1).in(x).inout(y).run1d(3);
    saxpy.in(1).in(y).inout(z).run1d(3);
  }
  // A driver that may keep a copy of shared memory is still told of each change.
  const once = cl.context.quirks.writesHostMemoryDirectly ? [] : [12];
  expect([x.isHostDirty(), z.isDeviceDirty(), transfers()]).toEqual([false, true, { up: once, down: [] }]);
  expect([z.get(0), z.get(2), [...z.read()], x.get(0)]).toEqual([55, 165, [55, 110, 165], 1]);
  expect([z.isDeviceDirty(), transfers()]).toEqual([false, { up: once, down: once }]);
});

test("a host write keeps the rest of the device's results", () => {
  const y = cl.arrayFloat(4);
  const step = saxpy.in(1).in([1, 1, 1, 1]).inout(y).bind();
  step.run1d(4);
  y.write([10], 1);
  step.run1d(4);
  y.set(3, 20);
  step.run1d(4);
  expect(y.edit((view) => (view[0] *= 2))).toBe(6);
  step.run1d(4);
  expect([...y.read()]).toEqual([7, 13, 4, 22]);
});

test('a CLArray shares no memory with what it was made from or what it gives', () => {
  const values = Int32Array.of(1);
  const array = cl.array(values);
  values[0] = array.read()[0] = 5;
  expect(array.get(0)).toBe(1);
});

test('a bad index or value is refused and changes nothing', () => {
  const array = cl.array(Int32Array.of(1, 2));
  for (const index of [2, -1, 0.5, '0']) expectError(() => array.get(index), 'OUT_OF_RANGE', 'from 0 to 1');
  expectError(() => array.set(0, 0.5), 'OUT_OF_RANGE');
  expectError(() => array.write([7, 2 ** 31]), 'OUT_OF_RANGE', 'write, at [1]: got 2147483648');
  expectError(() => array.write([7, 7], 1), 'OUT_OF_RANGE');
  expectError(() => array.edit(async () => {}), 'INVALID_VALUE', 'promise');
  expectError(() => array.edit(() => array.fill(0)), 'ACCESS_DENIED', 'inside edit()');
  expectError(() => cl.wrap([1, 2]), 'INVALID_VALUE', 'Float32Array.from');
  expectError(() => cl.array(Array, 2), 'INVALID_VALUE');
  expect([...array.read()]).toEqual([1, 2]);
});

test('a buffer from another EasyCL, or a disposed one, is refused even after it was given', () => {
  expectError(() => saxpy.in(1).in(freshCL().arrayFloat(1)), 'WRONG_CONTEXT', 'argument 1');
  const x = cl.arrayFloat(1);
  const chain = saxpy.in(1).in(x).inout([0]);
  x.dispose();
  expectError(() => chain.run1d(1), 'DISPOSED', 'argument 1');
});

test('where memory is shared, a CLArray is one aligned allocation, and the profile shows no transfer', () => {
  const own = freshCL({ profiling: true });
  const created = spy('clCreateBuffer');
  const [x, y] = [own.array(Float32Array.of(1, 2, 3)), own.arrayFloat(3)];
  const step = own.buildKernel(SAXPY, 'saxpy').in(2).in(x).inout(y).bind();
  step.run1d(3);
  x.set(0, 10);
  step.run1d(3);
  const [copy, address] = [y.read(), y.edit((view) => addressOf(view.fill(0)))];
  expect([...copy]).toEqual([22, 8, 12]);
  const isShared = own.device.sharesHostMemory;
  expect(created.mock.calls.some((call) => call[3] && addressOf(call[3]) === address && address % 128 === 0)).toBe(
    isShared,
  );
  expect(own.profile.summary().transfers.length === 0).toBe(isShared);
});

test('a change on the host, or a dispose, does not reach a launch that is still queued', () => {
  const own = freshCL();
  const [spin, add] = [own.buildKernel(SPIN, 'spin'), own.buildKernel(SAXPY, 'saxpy')];
  for (const queue of [undefined, true]) {
    const options = { queue: queue && own.newQueue() };
    const [x, y] = [own.array(Float32Array.of(1)), own.arrayFloat(1)];
    for (const change of [() => x.set(0, 10), () => x.write([100]), () => x.dispose()]) {
      spin.in(SLOW).inout(own.array(Uint32Array, 1)).run1d(1, options);
      add.in(1).in(x).inout(y).run1d(1, options);
      change();
    }
    expect(y.get(0)).toBe(111);
  }
});
