// Lengths that would take Oclgrind too long.
import { expect, test } from 'vitest';
import { sort, topK } from '../../src/index';
import { range, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
/** Enough for the cpu shape to split the keys into buckets first. */
const N = 2 ** 22 + 77;

function generated(Type, valueAt) {
  const keys = new Type(N);
  for (let i = 0, state = 1; i < N; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    keys[i] = valueAt(state >>> 0, i);
  }
  return keys;
}
const isSame = (a, b) => Buffer.from(a.buffer).equals(Buffer.from(b.buffer));

test.each([
  ['few values, and outliers that a sample misses', (bits, i) => (i % 1e6 === 5 ? bits : 5000 + (bits % 1000))],
  ['a range of 22 bits', (bits) => bits >>> 10],
  ['one value in half of the places', (bits) => (bits & 1 ? bits : 7)],
])('a long sort orders a range of keys with %s', (_, valueAt) => {
  const keys = generated(Uint32Array, valueAt);
  const expected = keys.slice();
  expected.subarray(3, N - 2).sort();
  sort(cl, keys, { range: [3, N - 2] });
  expect(isSame(keys, expected)).toBe(true);
});

test('a long descending sort of floats puts NaNs first, in their order and with their bits', () => {
  const bits = generated(Uint32Array, (random, i) => (i % 1000 < 2 ? (i % 2) * 2 ** 31 : random));
  const keys = new Float32Array(bits.buffer);
  const nans = bits.filter((_, i) => Number.isNaN(keys[i]));
  const expected = keys.toSorted().reverse();
  new Uint32Array(expected.buffer).set(nans);
  sort(cl, keys, { descending: true });
  expect(isSame(keys, expected)).toBe(true);
});

test('topK with a k that is too large for a heap gives the order of a stable sort', () => {
  const x = Uint32Array.from({ length: 2 * 1030 }, (_, i) => Math.imul(i, 2654435761) >>> 24);
  const best = (valueAt, sign) => range(1030, (i) => i).sort((a, b) => sign * (valueAt(a) - valueAt(b)));
  const rows = [0, 1030].flatMap((first) => best((i) => x[first + i], -1).slice(0, 1025));
  expect([...topK(cl, x, 1025, { columns: 1030, per: 'row' }).indices]).toEqual(rows);

  const columns = [0, 1].map((column) => best((i) => x[2 * i + column], 1));
  const { values, indices } = topK(cl, x, 2000, { columns: 2, per: 'column', smallest: true });
  expect([...indices]).toEqual(range(2060, (i) => columns[i % 2][i >> 1]));
  expect([...values]).toEqual(range(2060, (i) => x[2 * indices[i] + (i % 2)]));

  const inRange = best((i) => x[9 + i], -1).map((i) => 9 + i);
  expect([...topK(cl, x, 1030, { range: [9, 1039] }).indices]).toEqual(inRange);
});
