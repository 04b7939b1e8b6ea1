import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { argsort, CLArray, sort, struct, topK } from '../../src/index';
import { driver, expectError, needing, range, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const SPECIAL = [NaN, 0, -0, Infinity, -Infinity, 1e-42, -1];

/** Random bits, so floats include NaNs of every kind, with many repeats and the special values among them. */
function keysOf(Type, n, seed) {
  const bytes = new Uint8Array(n * Type.BYTES_PER_ELEMENT).map((_, i) => Math.imul((i + seed) ** 2, 2654435761) >>> 13);
  const keys = new Type(bytes.buffer);
  for (let i = 2; i < n; i += 3)
    keys[i] = i % 2 && Type.name.startsWith('Float') ? SPECIAL[i % 7] : keys[((i * 7) % 11) % i];
  return keys;
}

function compare(a, b) {
  const [aIsNaN, bIsNaN] = [a !== a, b !== b];
  if (aIsNaN || bIsNaN) return aIsNaN - bIsNaN;
  return a < b ? -1 : a > b ? 1 : Object.is(b, -0) - Object.is(a, -0);
}

const orderOf = (keys, descending, [start, end] = [0, keys.length]) =>
  range(end - start, (i) => start + i).sort((i, j) => (descending ? -1 : 1) * compare(keys[i], keys[j]));
const expectSame = (actual, expected) => {
  expect(actual.length).toBe(expected.length);
  expect(expected.findIndex((value, i) => !Object.is(value, actual[i]))).toBe(-1);
};

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  const block = shape === 'cpu' ? 8192 : 1024;
  const runs = { numRuns: driver === 'oclgrind' ? 3 : 12, examples: [0, block + 1].map((n) => [n, 1, false, false]) };
  const length = fc.oneof(fc.nat(40), fc.nat(driver === 'oclgrind' ? 300 : 70_000));

  test('sort moves values with their keys, and keeps equal keys in order', () => {
    fc.assert(
      fc.property(length, fc.nat(1000), fc.boolean(), fc.boolean(), (n, seed, descending, isResident) => {
        const [original, hold] = [keysOf(Float32Array, n, seed), (x) => (isResident ? cl.array(x) : x.slice())];
        const [keys, values] = [hold(original), hold(Int32Array.from(range(n)))];
        sort(cl, keys, { values, descending, shape });
        const order = orderOf(original, descending);
        expectSame(values.read?.() ?? values, order);
        const bits = new Uint32Array(original.buffer);
        expectSame(
          new Uint32Array((keys.read?.() ?? keys).buffer),
          order.map((i) => bits[i]),
        );
      }),
      runs,
    );
  });

  // Each program is slow to build on PoCL, and the shapes share all that depends on the type.
  const TYPES = [Int8Array, Uint16Array, Uint32Array, BigInt64Array, Float64Array];
  const OTHERS = [Uint8Array, Int16Array, Int32Array, BigUint64Array, Float32Array];
  const types = driver === 'pocl' ? (shape === 'cpu' ? TYPES : []) : [...TYPES, ...OTHERS];
  for (const Type of types) {
    test(`sort orders a ${Type.name} as JavaScript does`, () =>
      needing(Type !== Float64Array || cl.device.supportsDouble, /does not support double/, () => {
        const keys = keysOf(Type, 100, 5);
        const expected = keys.slice().sort();
        sort(cl, keys, { shape });
        expectSame(keys, expected);
      }));
  }
});

test('a range is sorted alone, with values of a struct type', async () => {
  const Row = struct({ id: 'int', weight: 'float' });
  const [keys, values] = [Float32Array.of(9, 3, 1, 2, 0), Row.array(range(5, (id) => ({ id, weight: id / 2 })))];
  await sort.async(cl, keys, { values, range: [1, 4] });
  expect([...keys]).toEqual([9, 1, 2, 3, 0]);
  expect([...values]).toEqual([0, 2, 3, 1, 4].map((id) => ({ id, weight: id / 2 })));
});

test('argsort and topK give host results for host keys and device results for device keys, and change no key', async () => {
  const keys = keysOf(Int8Array, 200, 3);
  const resident = cl.array(keys);
  expectSame(argsort(cl, keys), orderOf(keys));
  const indexes = await argsort.async(cl, resident, { descending: true, range: [5, 150] });
  expect(indexes).toBeInstanceOf(CLArray);
  expectSame(indexes.read(), orderOf(keys, true, [5, 150]));
  for (const k of [0, 7, 500]) {
    const order = orderOf(keys, true).slice(0, k);
    const expected = { values: Int8Array.from(order, (i) => keys[i]), indices: Uint32Array.from(order) };
    const { values, indices } = await topK.async(cl, resident, k);
    expect([topK(cl, keys, k), { values: values.read(), indices: indices.read() }]).toEqual([expected, expected]);
  }
  expect([keys, resident.read()]).toEqual([keysOf(Int8Array, 200, 3), keys]);
});

test('wrong calls are refused', () => {
  const keys = cl.arrayFloat(3);
  expectError(() => sort(cl, keys, { values: [1] }), 'INVALID_SIZE', 'sort: keys has 3 elements, but values has 1');
  expectError(() => sort(cl, keys, { values: keys }), 'OUT_OF_RANGE', 'keys and values overlap');
  expectError(() => sort(cl, keys, { descending: 'yes' }), 'INVALID_VALUE', 'true or false');
  expectError(() => sort(cl, Object.freeze([2, 1])), 'ARGUMENT_TYPE', 'frozen');
  expectError(() => topK(cl, keys), 'INVALID_VALUE', 'topK: k');
});
