import { expect, test } from 'vitest';
import { struct } from '../../src/index';
import { expectError, sharedCL } from '../support/helpers.js';

const cl = sharedCL();
const Pair = struct({ id: 'int', weight: 'float' });

test('an array of plain numbers holds floats, unless a type comes first', () => {
  expect(cl.array([1, 2.5, 3]).read()).toEqual(Float32Array.of(1, 2.5, 3));
  expect(cl.array([]).read()).toEqual(new Float32Array());
  expect(cl.array(Int32Array, [1, 2 ** 24 + 1]).read()).toEqual(Int32Array.of(1, 2 ** 24 + 1));
  expect(cl.array(Pair, [{ id: 1, weight: 0.5 }]).get(0)).toEqual({ id: 1, weight: 0.5 });
  expect([cl.array([1], { name: 'a' }).name, cl.array(Int8Array, [1], { name: 'b' }).name]).toEqual(['a', 'b']);
});

test('plain values that do not fit the type are refused', () => {
  expect(() => cl.array([1, 'two'])).toThrow(/array.*1.*two/);
  expect(() => cl.array(Int32Array, [0.5])).toThrow(/array.*0\.5/);
  for (const type of [Int32Array, { type: 'int' }])
    expectError(() => cl.array([1], type), 'INVALID_VALUE', 'the type goes first');
});

const CLASSES = {
  CLArray: () => cl.array(Int32Array, 4),
  CLWrapper: () => cl.wrap(new Int32Array(4)),
  CLBuffer: () => cl.buffer(Int32Array, 4),
};

test.each(Object.keys(CLASSES))('a %s reads into an array that it is given', async (name) => {
  const buffer = CLASSES[name]().fill([1, 2, 3, 4]);
  const into = new Int32Array(4);
  expect(await buffer.readAsync(into)).toBe(into);
  expect([...into]).toEqual([1, 2, 3, 4]);
  const middle = into.subarray(1, 3);
  expect(buffer.read(middle, 2)).toBe(middle);
  expect([...into]).toEqual([1, 3, 4, 4]);

  for (const wrong of [new Float32Array(4), [0, 0], {}, new ArrayBuffer(3)])
    expectError(() => buffer.read(wrong), 'ARGUMENT_TYPE', 'Pass a matching Int32Array');
  expectError(() => buffer.read(into, 1), 'OUT_OF_RANGE');
  await expect(buffer.readAsync(new Int32Array(5))).rejects.toMatchObject({ code: 'OUT_OF_RANGE' });
  expect([...into]).toEqual([1, 3, 4, 4]);
});

test('calls that use the array of an asynchronous read take effect in order', async () => {
  const [source, before, after] = [7, 0, 0].map((value) => cl.buffer(Int32Array, 2).fill(value));
  const into = Int32Array.of(1, 2);
  await Promise.all([before.writeAsync(into), source.readAsync(into), after.writeAsync(into)]);
  expect([...before.read(), ...after.read()]).toEqual([1, 2, 7, 7]);
});
