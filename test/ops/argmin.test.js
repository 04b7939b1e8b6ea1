import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { argmax, argmin } from '../../src/ops/argmin/argmin';
import { expectError, sharedCLForManyBuilds, widestFloat } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const FLOATS = [0, -0, 1e-45, -1e-45, 3, -3, Infinity, -Infinity, NaN];
const POOLS = [
  [Float32Array, FLOATS],
  [widestFloat(cl).Array, FLOATS],
  [Int8Array, [-128, -1, 0, 127]],
  [BigUint64Array, [0n, 1n, 2n ** 63n, 2n ** 64n - 1n]],
];

function firstBest(x, start, isBetter) {
  let best = start < x.length ? start : -1;
  for (let i = start; i < x.length; i++) {
    if (Number.isNaN(x[i])) return i;
    if (isBetter(x[i], x[best])) best = i;
  }
  return best;
}

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test.each(POOLS)('gives the first best index of %o', (Type, pool) => {
    const value = fc.constantFrom(...pool);
    const spots = fc.array(fc.tuple(fc.nat(), value), { maxLength: 6 });
    const property = fc.property(fc.nat(3000), value, spots, fc.nat(9), (n, ground, others, skip) => {
      const [x, start] = [new Type(n).fill(ground), Math.min(skip, n)];
      for (const [at, other] of others) x[at % n] = other;
      const options = { shape, range: [start, n] };
      expect(argmin(cl, x, options)).toBe(firstBest(x, start, (a, b) => a < b));
      if (Type !== Float64Array) expect(argmax(cl, x, options)).toBe(firstBest(x, start, (a, b) => a > b));
    });
    fc.assert(property, { seed: 1, numRuns: 12, examples: [[0, pool[0], [], 0]] });
  });

  test('of equals in several groups, the first wins', async () => {
    const x = new Float32Array(70_000);
    x[33_000] = x[69_000] = -1;
    expect(await argmin.async(cl, cl.array(x), { shape })).toBe(33_000);
  });
});

test('a range past the end is refused', () => {
  expectError(() => argmin(cl, [1], { range: [0, 2] }), 'OUT_OF_RANGE', /argmin: the range/);
});
