import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { argmax, argmin, CLArray, dot, max, min, reduction, struct, sum, transpose } from '../../src/index';
import { driver, expectError, sharedCLForManyBuilds, spy } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
/** Oclgrind builds quickly and runs slowly, so it gets the variety of types, and the others the long lines. */
const isOclgrind = driver === 'oclgrind';
const DEFAULT_SHAPE = driver === 'pocl' ? 'cpu' : 'gpu';
const LONG = isOclgrind ? 1100 : 33001;
const EDGES = [[0, 3], [1, 1], [LONG, 3], [2, LONG], [67, 65], [9, 131], ...(isOclgrind ? [] : [[301, 131]])];

function linesOf(x, columns, per) {
  const lines = Array.from({ length: per === 'row' ? x.length / columns : columns }, () => []);
  x.forEach((value, i) => lines[per === 'row' ? Math.floor(i / columns) : i % columns].push(value));
  return lines;
}
const drawn = (Type, pool, n, seed) => {
  const next = () => (seed = (seed * 48271) % 2147483647);
  return Type.from({ length: n }, () => pool[next() % pool.length]);
};
/** Calls `check` with matrices of values from `pool`: of the given sizes, and then of random ones. */
function forMatrices(Type, pool, sizes, check) {
  const size = fc.tuple(fc.nat(20), fc.integer({ min: 1, max: 40 }));
  const property = fc.property(size, fc.integer({ min: 1, max: 1e6 }), ([rows, columns], seed) => {
    check(drawn(Type, pool, rows * columns, seed), columns);
  });
  fc.assert(property, {
    seed: 28,
    numRuns: sizes.length + 3,
    examples: sizes.map((each) => [each, 1]),
    endOnFailure: true,
  });
}
const total = (line) => line.reduce((a, b) => a + b, 0);
const firstOf = (line, best) => line.findIndex((value) => value === best || Number.isNaN(value));
const least = (line) => line.reduce((a, b) => (b < a || Number.isNaN(b) ? b : a), Infinity);
const greatest = (line) => line.reduce((a, b) => (b > a || Number.isNaN(b) ? b : a), -Infinity);

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  describe.each(['row', 'column'])('for each %s', (per) => {
    const agrees = (operation, Type, pool, Result, expected, sizes = [[0, 3]]) =>
      forMatrices(Type, pool, sizes, (x, columns) => {
        const results = operation(cl, x, { shape, columns, per });
        expect(results).toBeInstanceOf(Result);
        expect(results.join()).toBe(linesOf(x, columns, per).map(expected).join());
      });

    test('sum adds tall, wide and square matrices', () => {
      agrees(sum, Float32Array, [-3, 0.5, 1, 7, 20], Float32Array, total, EDGES);
    });

    // Elsewhere a build is slow, so the tests below keep to columns in the shape that the driver gets by default.
    if (!isOclgrind && (per === 'row' || shape !== DEFAULT_SHAPE)) return;

    test('argmax gives the first greatest element, or the first NaN', () => {
      const pool = [0, -0, -1, -Infinity, ...Array(30).fill(-2), 3, NaN];
      agrees(argmax, Float32Array, pool, Int32Array, (line) => firstOf(line, greatest(line)), [
        [0, 3],
        [70, 3],
      ]);
    });

    if (driver === 'pocl' || (isOclgrind && (shape === 'cpu') !== (per === 'row'))) return;

    test('min, max, argmin and dot keep their rules for other types', () => {
      agrees(max, Int8Array, [-128, -5, -1, 127], Int8Array, (line) => Math.max(-128, ...line));
      agrees(min, Array, [0.1, -0.3, 1e300, 2, 5, 6, 7, NaN], Float64Array, least);
      agrees(argmin, BigUint64Array, [1n, 2n ** 63n, 2n ** 64n - 1n], Int32Array, (line) => firstOf(line, least(line)));
      const squares = (line) => line.reduce((all, value) => all + BigInt(value) ** 2n, 0n);
      agrees((_, x, options) => dot(cl, x, x, options), Int32Array, [-(2 ** 28) - 1, 3], BigInt64Array, squares);
    });

    test('a reduction gives an array of its struct', () => {
      const type = struct({ count: 'uchar', sum: 'int' });
      const tally = reduction(cl, {
        shape,
        type,
        preamble: type.declaration('Tally'),
        params: 'const int *x, int scale',
        map: '(Tally){ 1, scale * x[i] }',
        combine: '(Tally){ a.count + b.count, a.sum + b.sum }',
        identity: '(Tally){ 0, 0 }',
      });
      const x = drawn(Int32Array, [1, -4, 9], 70 * 67, 1);
      const expected = linesOf(x, 67, per).map((line) => ({ count: line.length, sum: 2 * total(line) }));
      expect([...tally.with({ columns: 67, per })(x, 2)]).toEqual(expected);
    });
  });

  test.each(isOclgrind && shape === 'cpu' ? [Float32Array, Int8Array, Array] : [Float32Array])(
    'transpose moves %o',
    (Type) => {
      const pool = Array.from({ length: 101 }, (_, k) => k);
      forMatrices(Type, pool, Type === Float32Array ? EDGES : [], (x, columns) => {
        const y = x.map(() => -1);
        transpose(cl, x, y, { shape, columns });
        expect(y.join()).toBe(linesOf(x, columns, 'column').flat().join());
      });
    },
  );
});

const values = () => cl.array(Float32Array.of(1, 2, 3, 4, 5, 6));

test('a device buffer gives a CLArray', async () => {
  const sums = await sum.async(cl, values(), { columns: 3, per: 'column' });
  expect(sums).toBeInstanceOf(CLArray);
  expect(sums.read().join()).toBe('5,7,9');
});

test('out takes the result of a range, and the call does not wait', () => {
  const [x, out] = [values(), cl.arrayFloat(1)];
  sum(cl, x, { out });
  expect(out.read()[0]).toBe(21);
  const waits = ['clFinish', 'clWaitForEvents', 'clEnqueueReadBuffer'].map((name) => spy(name));
  expect(sum(cl, x, { out, range: [1, 4] })).toBe(out);
  for (const wait of waits) expect(wait).not.toHaveBeenCalled();
  expect(out.read()[0]).toBe(9);
});

if (isOclgrind) {
  test('an index in out counts from the beginning of the array, and is -1 for no elements', () => {
    const out = cl.arrayInt(1);
    expect(argmin(cl, values(), { out, range: [2, 5] }).read()[0]).toBe(2);
    expect(argmin(cl, values(), { out, range: [2, 2] }).read()[0]).toBe(-1);
  });

  test("a reduction's vectors go to out, or to a new array as lanes", async () => {
    const code = { params: 'const float *x', map: '(float2)(x[i], i)', combine: 'a + b', identity: '0' };
    const both = reduction(cl, { type: 'float2', ...code });
    expect(
      both
        .with({ out: cl.arrayFloat(2) })(values())
        .read()
        .join(),
    ).toBe('21,15');
    expect((await both.with({ columns: 3, per: 'row' }).async(values())).read().join()).toBe('6,3,15,12');
  });
}

test('a wrong call is refused', () => {
  const [x, rows] = [values(), { columns: 3, per: 'row' }];
  expectError(() => sum(cl, x, { columns: 4, per: 'row' }), 'INVALID_SIZE', /not whole rows of 4/);
  expectError(() => sum(cl, x, { per: 'row' }), 'INVALID_VALUE', /columns and per together/);
  expectError(() => sum(cl, x, { ...rows, out: cl.arrayFloat(3) }), 'INVALID_SIZE', /has 3 elements, but needs 2/);
  expect(() => sum(cl, x, { out: new Float32Array(1) })).toThrow(/out must be a device buffer/);
  expectError(() => sum(cl, x, { out: cl.arrayInt(1) }), 'ARGUMENT_TYPE', /out holds int, but the results are float/);
  expectError(() => sum(cl, x, { columns: 1, per: 'row', out: x }), 'OUT_OF_RANGE', /x and out overlap/);
  expectError(() => transpose(cl, x, x, { columns: 3 }), 'OUT_OF_RANGE', /x and y overlap/);
  expectError(() => transpose(cl, x, cl.arrayFloat(5), { columns: 3 }), 'INVALID_SIZE', /y has 5/);
});
