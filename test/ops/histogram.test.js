import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { histogram } from '../../src/ops/histogram/histogram';
import { expectError, sharedCLForManyBuilds, widestFloat } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();

function edgesOf(Type, { bins, min, max }) {
  const edges = Array.from({ length: bins + 1 }, (_, at) => (at === bins ? max : at * ((max - min) / bins) + min));
  return Type === Float32Array ? edges.map(Math.fround) : edges;
}

function countsOf(x, edges) {
  const counts = new Uint32Array(edges.length - 1);
  for (const value of Array.from(x, Number)) {
    const bin = edges.findLastIndex((edge) => edge <= value);
    if (bin >= 0 && value <= edges.at(-1)) counts[Math.min(bin, counts.length - 1)]++;
  }
  return counts;
}

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test.each([Float32Array, widestFloat(cl).Array, Int8Array])(
    'values on and beside edges find their bins: %o',
    (Type) => {
      const [unit, some] = [Type === Float32Array ? 2 ** -23 : 2 ** -52, (max) => fc.integer({ min: 1, max })];
      const property = fc.property(some(100), some(4000), some(4000), (bins, from, width) => {
        const options = { bins, min: from / 10 - 200, max: from / 10 - 200 + width / 7, shape };
        const edges = edgesOf(Type, options);
        const near = edges.flatMap((edge) => [edge, edge * (1 + unit), edge * (1 - unit), edge + 1, edge - 1]);
        const x = Type.from([...near, NaN, Infinity, -Infinity, -0]);
        expect(histogram(cl, x, options)).toEqual(countsOf(x, edges));
      });
      fc.assert(property, {
        seed: 1,
        numRuns: 15,
        examples: [
          [3, 3900, 7],
          [3, 1, 7],
        ],
      });
    },
  );

  test.each([7, 70_000])('a range of a device buffer gives %i counts on the device', async (bins) => {
    const x = new Float32Array(20_000).map((_, i) => (i * 31) % bins);
    const expected = new Uint32Array(bins);
    for (const value of x.subarray(3)) expected[value]++;
    const counts = await histogram.async(cl, cl.array(x), { bins, min: 0, max: bins, range: [3, x.length], shape });
    expect(counts.read().join()).toBe(expected.join());
  });
});

test('a rare value beside an edge finds its bin among many that are clear of edges', () => {
  const options = { bins: 30, min: -0.7, max: 12.4 };
  const edges = edgesOf(Float32Array, options);
  const near = edges.flatMap((edge) => [-2, -1, 0, 1].map((steps) => edge * (1 + steps * 2 ** -23)));
  const x = new Float32Array(near.length * 64).map((_, i) => (i % 64 ? 1.3 : near[i / 64]));
  expect(histogram(cl, x, options)).toEqual(countsOf(x, edges));
});

test('64-bit integers are compared as the doubles nearest to them', () => {
  const options = { bins: 2, min: 2 ** 60, max: 2 ** 62 };
  const edges = edgesOf(BigInt64Array, options);
  const steps = [-257n, -256n, -65n, -64n, 0n, 512n, 513n];
  const x = BigInt64Array.from(edges.flatMap((edge) => steps.map((step) => BigInt(edge) + step)));
  expect(histogram(cl, x, options)).toEqual(countsOf(x, edges));
});

test('equal limits are widened by a half, and no elements give zeros', () => {
  expect([...histogram(cl, Float32Array.of(0.5, 1, 1.5, 2), { bins: 2, min: 1, max: 1 })]).toEqual([1, 2]);
  expect([...histogram(cl, new Float32Array(0), { bins: 2, min: 0, max: 1 })]).toEqual([0, 0]);
});

test.each([
  [{ bins: 0 }, /bins must be/],
  [{ min: NaN }, /min must be a finite/],
  [{ max: -1 }, /max must be at least min/],
  [{ max: 1e39 }, /range of float/],
])('%o is refused', (wrong, message) => {
  expectError(
    () => histogram(cl, new Float32Array(1), { bins: 1, min: 0, max: 1, ...wrong }),
    'INVALID_VALUE',
    message,
  );
});
