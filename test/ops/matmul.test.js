import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { matmul, MemoryCache } from '../../src/index';
import { NUMERIC_TYPES } from '../../src/layout/types';
import { api } from '../../src/opencl/api';
import { blockingOf, blockingsFor, storeBlocking } from '../../src/ops/matmul/blocking';
import { driver, expectError, freshCL, needingDouble, sharedCLForManyBuilds, spy } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
/** Small integers, so that every order of adding gives the same sum. */
const matrix = (Type, length, seed) => new Type(length).map((_, i) => (Math.imul(i + seed, 2654435761) >>> 29) - 3);

function productOf(a, b, { m, n, k }) {
  const c = new a.constructor(m * n);
  for (let i = 0; i < m; i++)
    for (let d = 0; d < k; d++) for (let j = 0; j < n; j++) c[i * n + j] += a[i * k + d] * b[d * n + j];
  return c;
}

const transposed = (x, rows, columns) => x.map((_, i) => x[(i % rows) * columns + Math.floor(i / rows)]);

function expectProduct(own, Type, sizes, shape, hold = (values) => values) {
  const { m, n, k } = sizes;
  const [a, b, c] = [matrix(Type, m * k, 1), matrix(Type, k * n, 2), hold(new Type(m * n).fill(NaN))];
  matmul(own, hold(a), hold(b), c, { ...sizes, shape });
  const [actual, expected] = [c.read?.() ?? c, productOf(a, b, sizes)];
  expect(expected.findIndex((value, i) => value !== actual[i])).toBe(-1);
}

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test('the product agrees with three loops, whatever the sizes', () => {
    const size = fc.nat(driver === 'oclgrind' ? 20 : 150);
    const examples = [[0, 2, 2], [2, 0, 2], [2, 2, 0], [1, 1, 1], [67, 71, 3], [2, 3, shape === 'cpu' ? 1030 : 17]]; // prettier-ignore
    if (driver !== 'oclgrind') examples.push([3, 2, 70_001]);
    fc.assert(
      fc.property(size, size, size, fc.boolean(), (m, n, k, isResident) =>
        expectProduct(cl, Float32Array, { m, n, k }, shape, isResident ? (values) => cl.array(values) : undefined),
      ),
      { numRuns: driver === 'oclgrind' ? 9 : 25, examples: examples.map((sizes) => [...sizes, false]) },
    );
  });

  test('rows outside a range keep their values, in arrays that are aligned for their element only', () => {
    const size = fc.nat(driver === 'oclgrind' ? 18 : 80);
    const ends = fc.tuple(fc.nat(), fc.nat());
    const shifted = (values) => Float32Array.from([0, ...values]).subarray(1);
    const property = fc.property(size, size, size, ends, fc.boolean(), (m, n, k, pair, isResident) => {
      const range = pair.map((end) => end % (m + 1)).sort((one, other) => one - other);
      const [a, b] = [matrix(Float32Array, m * k, 1), matrix(Float32Array, k * n, 2)];
      const expected = new Float32Array(m * n).fill(0.5);
      const hold = isResident ? (values) => cl.array(values) : shifted;
      const c = hold(expected);
      matmul(cl, hold(a), hold(b), c, { m, n, k, range, shape });
      expected.set(productOf(a, b, { m, n, k }).subarray(range[0] * n, range[1] * n), range[0] * n);
      const actual = c.read?.() ?? c;
      expect(expected.findIndex((value, i) => value !== actual[i])).toBe(-1);
    });
    const examples = [0, 3].flatMap((k) => [false, true].map((isResident) => [9, 17, k, [2, 7], isResident]));
    fc.assert(property, { numRuns: driver === 'oclgrind' ? 7 : 16, examples });
  });

  // Builds take most of the time, PoCL's above all, so the drivers share the cases out.
  const cases = { oclgrind: [[true, false], [false, true]], pocl: shape === 'cpu' ? [[true, true]] : [] }; // prettier-ignore
  const transposes = cases[driver] ?? [[true, true]];
  test.each(transposes)(
    'alpha and beta scale the product and c, with transposes %s and %s',
    (transposeA, transposeB) => {
      const size = fc.oneof(fc.constant(1), fc.nat(driver === 'oclgrind' ? 19 : 150));
      const [factor, ends] = [fc.constantFrom(0, 1, -2, 0.5), fc.option(fc.tuple(fc.nat(), fc.nat()), { freq: 2 })];
      const property = fc.property(size, size, size, factor, factor, ends, (m, n, k, alpha, beta, pair) => {
        const range = pair?.map((end) => end % (m + 1)).sort((one, other) => one - other);
        const [a, b, c] = [m * k, k * n, m * n].map((length, seed) => matrix(Float32Array, length, seed));
        const [product, [first, end]] = [productOf(a, b, { m, n, k }), range ?? [0, m]];
        const expected = c.map((old, i) => (i >= first * n && i < end * n ? alpha * product[i] + beta * old : old));
        if (beta === 0) c.fill(NaN, first * n, end * n);
        const [left, right] = [transposeA ? transposed(a, m, k) : a, transposeB ? transposed(b, k, n) : b];
        matmul(cl, left, right, c, { m, n, k, transposeA, transposeB, alpha, beta, range, shape });
        expect(expected.findIndex((value, i) => value !== c[i])).toBe(-1);
      });
      const sizes = [[3, 2, 0], [37, 1, 35], [1, 37, 35], [1, 1, 40], [33, 1, 270]]; // prettier-ignore
      // These take several parts, or several launches.
      if (driver !== 'oclgrind')
        sizes.push([7, 1, 40_001], [1, 4100, 260], [1, 1, 70_001], [7, 18, 9000], [520, 3, 1030], [270_000, 1, 2]);
      const examples = sizes.flatMap((each) => [
        [...each, -2, 0.5, null],
        [...each, 0.5, 0, [1, 6]],
      ]);
      fc.assert(property, { numRuns: examples.length + (driver === 'oclgrind' ? 5 : 20), examples });
    },
  );

  test('it multiplies doubles', () =>
    needingDouble(cl, () => {
      expectProduct(cl, Float64Array, { m: 7, n: 35, k: 5 }, shape);
      if (driver === 'pocl') return;
      expectProduct(cl, Float64Array, { m: 7, n: 1, k: 35 }, shape);
      expectProduct(cl, Float64Array, { m: 1, n: 35, k: 7 }, shape);
    }));
});

test('new values of alpha and beta are no new build', async () => {
  const [x, c, sizes] = [Float32Array.of(1, 2), cl.array(Float32Array.of(100)), { m: 1, n: 1, k: 2 }];
  matmul(cl, x, x, c, { ...sizes, beta: 1 });
  const builds = spy('clBuildProgram');
  await matmul.async(cl, x, x, c, { ...sizes, alpha: 3, beta: 2 });
  expect([...c.read()]).toEqual([225]);
  expect(builds).not.toHaveBeenCalled();
});

test('a range gives those rows only', async () => {
  const c = new Float32Array(3).fill(-1);
  await matmul.async(cl, [1, 2, 3], [10], c, { m: 3, n: 1, k: 1, range: [1, 2] });
  expect([...c]).toEqual([-1, 20, -1]);
});

// Blockings are the same code on every driver, and Oclgrind builds fastest.
for (const shape of driver === 'oclgrind' ? ['cpu', 'gpu'] : []) {
  test(`every blocking of the ${shape} shape is right, and a stored one is used by the next EasyCL`, () => {
    const [cache, { scalar }] = [new MemoryCache(), NUMERIC_TYPES.get('float')];
    const tuner = freshCL({ cache });
    for (const variant of blockingsFor(tuner, shape, scalar)) {
      storeBlocking(tuner, shape, scalar, [{ variant, time: 1 }]);
      expect(blockingOf(freshCL({ cache }), shape, scalar)).toEqual(variant);
      expectProduct(tuner, Float32Array, { m: 9, n: 19, k: 2 }, shape);
    }
    if (shape === 'gpu') return;
    const best = matmul.tune(tuner, { m: 9, n: 19, k: 2, shape });
    expect(blockingOf(freshCL({ cache }), shape, scalar)).toEqual(best);
  });
}

if (driver === 'oclgrind') {
  test('tuning refuses blockings whose product is wrong', () => {
    const tuner = freshCL({ cache: false });
    // A driver that drops every launch but for its event.
    const launches = spy('clEnqueueNDRangeKernel');
    launches.mockImplementation((queue, ...rest) => api.clEnqueueMarkerWithWaitList(queue, ...rest.slice(-3)));
    expectError(() => matmul.tune(tuner, { m: 2, n: 2, k: 2, shape: 'cpu' }), 'TUNING_FAILED', 'got NaN');
  });
}

test.each(['m', 'n', 'k'])('tuning with %s = 0, which would time nothing, is refused', (name) => {
  const sizes = { m: 2, n: 2, k: 2, [name]: 0 };
  expectError(() => matmul.tune(cl, sizes), 'INVALID_VALUE', `matmul.tune: ${name}`);
});

test('wrong calls are refused', () => {
  const [x, sizes] = [cl.arrayFloat(4), { m: 2, n: 2, k: 2 }];
  const message = 'matmul, b: has 3 elements, but k x n is 2 x 2. Pass 4';
  expectError(() => matmul(cl, x, [1, 2, 3], cl.arrayFloat(4), sizes), 'INVALID_SIZE', message);
  expectError(() => matmul(cl, x, x, x, sizes), 'OUT_OF_RANGE', 'a and c overlap');
  expectError(() => matmul(cl, x, x, new Int32Array(4), sizes), 'ARGUMENT_TYPE', 'matmul, c: got an Int32Array');
  for (const [name, value] of Object.entries({ alpha: '2', beta: 1n, transposeA: 1, transposeB: 'yes' }))
    expectError(() => matmul(cl, x, x, [0, 0, 0, 0], { ...sizes, [name]: value }), 'INVALID_VALUE', `matmul: ${name}`);
  expectError(() => matmul(cl, x, x, [], { m: 2, n: 2 }), 'INVALID_VALUE', 'matmul: k');
});
