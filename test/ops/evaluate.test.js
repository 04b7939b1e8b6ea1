import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CLArray, evaluate } from '../../src/index';
import { driver, expectError, freshCL, range, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const floats = (...values) => Float32Array.from(values);
const near = (values) => values.map((value) => expect.closeTo(value, 4));

// PoCL is slow to compile, so it gets the shape that it uses, and the other drivers get the variety.
describe.each(driver === 'pocl' ? ['cpu'] : ['cpu', 'gpu'])('the %s shape', (shape) => {
  const FORMULAS = {
    'a * x + y': ({ a, x, y }) => a * x + y,
    '1 / (1 + exp(-x)) - tanh(a * y + (i % 3))': ({ a, x, y, i }) =>
      1 / (1 + Math.exp(-x)) - Math.tanh(a * y + (i % 3)),
    'x > y ? max(x, 0) * 0.5 : abs(y) / 2': ({ x, y }) => (x > y ? Math.max(x, 0) / 2 : Math.abs(y) / 2),
  };
  test.each(Object.entries(FORMULAS))('%s equals a loop, on the host and on the device', (expression, twin) => {
    const length = fc.oneof(fc.nat(20), fc.nat(driver === 'oclgrind' ? 300 : 10_000));
    const property = fc.property(length, fc.integer({ min: -9, max: 9 }), fc.boolean(), (n, step, isResident) => {
      const [x, y] = [7, 11].map((k) => Float32Array.from(range(n, (i) => (((i + step) * k) % 23) / 8 - 1)));
      const result = evaluate(cl, expression, { a: step / 4, x: isResident ? cl.array(x) : x, y }, { shape });
      expect(result).toBeInstanceOf(isResident ? CLArray : Float32Array);
      expect([...result]).toEqual(near(range(n, (i) => twin({ a: step / 4, x: x[i], y: y[i], i }))));
    });
    fc.assert(property, { numRuns: 5 });
  });

  test('rows that straddle the chunks and the vectors have the right places', () => {
    const [rows, columns] = [driver === 'oclgrind' ? 9 : 150, 61];
    const [out, by] = [new Float32Array(rows * columns), Float32Array.from(range(rows))];
    evaluate(cl, 'exp2(column % 4) + by[row]', { by }, { columns, out, shape });
    expect([...out]).toEqual(near(range(out.length, (i) => 2 ** ((i % columns) % 4) + Math.floor(i / columns))));
  });

  test('rows and columns index other arrays, and the result may replace a value', () => {
    const [x, bias, scale] = [cl.array(floats(1, -5, 3, 4, 5, -9)), [1, 2, 3], floats(1, 10)];
    const options = { columns: 3, out: x, shape };
    expect(evaluate(cl, 'max(x + bias[column], 0) * scale[row]', { x, bias, scale }, options)).toBe(x);
    expect([...x]).toEqual([2, 0, 6, 50, 70, 0]);
  });
});

const manyBuilds = driver === 'pocl' ? describe.each([]) : describe.each([driver]);
manyBuilds('on %s', () => {
  const [ints, bytes] = [Int32Array.of(-3, 4, 16777217), Uint8Array.of(200, 100, 0)];
  test.each([
    ['x / 2 + (x & 1)', { x: ints }, {}, Int32Array.of(0, 2, 8388609)],
    ['x / 2', { x: ints.subarray(0, 2) }, { type: 'float' }, floats(-1.5, 2)],
    ['x + x > 255 ? 255 : x + x', { x: bytes }, {}, Uint8Array.of(255, 200, 0)],
    ['x * a', { x: bytes, a: 1.5 }, { out: new Uint8Array(3) }, Uint8Array.of(255, 150, 0)],
    ['x > 0.5', { x: floats(0.25, 0.75) }, { type: 'uchar' }, Uint8Array.of(0, 1)],
    ['x == 16777216', { x: ints }, { type: 'float' }, floats(0, 0, 0)],
    ['min(x, y)', { x: ints, y: Uint32Array.of(1, 2 ** 32 - 1, 5) }, {}, Int32Array.of(-3, 4, 5)],
    ['table[at] + table[(int)(x * 2)]', { table: bytes, at: Int32Array.of(2), x: floats(0.6) }, {}, Uint8Array.of(100)],
    ['x[i * step / 2] * step', { x: floats(1, 2, 3, 4), step: 3 }, { out: [0, 0, 0] }, [3, 6, 12]],
    ['half * kernel % 2 - -M_PI * 0', { half: 0.5, kernel: floats(7) }, {}, floats(1.5)],
    ['x << 33', { x: BigInt64Array.of(3n) }, {}, BigInt64Array.of(3n << 33n)],
    ['x + (1 << 40)', { x: BigInt64Array.of(3n) }, {}, BigInt64Array.of(3n + 2n ** 40n)],
    ['x + 1', { x: floats(1, 2, 3) }, { range: [1, 2], out: floats(9, 9, 9) }, floats(9, 3, 9)],
  ])('%s has the type and the values that its arrays imply', (expression, values, options, expected) => {
    expect(evaluate(cl, expression, values, options)).toEqual(expected);
  });

  test('a device buffer of one element is a scalar, and an overwritten buffer is read as it was', async () => {
    const [x, two] = [cl.array(floats(1, 2, 3)), cl.array(floats(2))];
    await evaluate.async(cl, 'two * x[2 - i]', { two, x }, { out: x });
    expect([[...x], [...evaluate(cl, '1 / two', { two })]]).toEqual([[6, 4, 2], [0.5]]);
  });

  test('a new value is no new build, and a checked run finds a bad index', () => {
    const own = freshCL({ checked: true });
    const at = (index, a) => evaluate(own, 'a * x[index]', { a, x: floats(1, 2), index: Int32Array.of(index) })[0];
    expect([at(1, 2), at(0, 0.5), own.cacheStats.hits + own.cacheStats.misses]).toEqual([4, 0.5, 1]);
    expectError(() => at(2, 1), 'OUT_OF_RANGE', /\(const float \*x\): has 2 elements, but .* at x\[2\]/);
  });

  test('an index that surely goes outside is refused', () => {
    expectError(() => evaluate(cl, 'exp(x[i + 1]) - x', { x: floats(1, 2) }), 'OUT_OF_RANGE', 'x[i + 1] up to x[2]');
  });
});

test('one expression follows the kinds of its values from call to call', () => {
  const run = (a, x, y) => [...evaluate(cl, 'a * x / y', { a, x, y })];
  const ints = (...values) => Int32Array.from(values);
  expect(run(3, ints(1, 3), ints(2, 2))).toEqual([1, 4]);
  expect(run(3, floats(1, 3), ints(2, 2))).toEqual([1.5, 4.5]);
  expect(() => run(0.5, ints(1, 3), ints(2, 2))).toThrow("as in { type: 'float' }");
  expect(run(3, ints(1, 3), [2, 2])).toEqual([1, 4]);
  expect(() => run(3, ints(1, 3), [2, 0.5])).toThrow("as in { type: 'float' }");
  expect(run(3, floats(1, 3), cl.array([2, 4]))).toEqual([1.5, 2.25]);
  expect(run(3, floats(1, 3), cl.array([2]))).toEqual([1.5, 4.5]);
});

const x = floats(1, 2, 3, 4);
test.each([
  ['x + z', { x }, {}, 'z is unknown. Add it to the values, which have x.'],
  ['x + row', { x }, {}, 'row is unknown. It needs the option columns.'],
  ['x + constructor', { x }, {}, 'constructor is unknown'],
  ['x + y', { x, y: floats(1) }, {}, 'x has 4 elements, but y has 1'],
  ['x + b[column]', { x, b: floats(1) }, { columns: 2 }, 'b has 1 elements, but b[column] needs 2'],
  ['x', { x }, { columns: 3 }, 'not whole rows of 3'],
  ['x * a', { x: Int32Array.of(1), a: 0.5 }, {}, "as in { type: 'float' }"],
  ['sqrt(x)', { x: Int32Array.of(1) }, {}, "as in { type: 'float' }"],
  ['x + a', { x, a: '1); evil(' }, {}, 'a must be a number, an array or a buffer'],
  ['x; x', { x }, {}, '";" is out of place'],
  ['(x + 1', { x }, {}, '")" is missing at the end'],
  ['2 x', { x }, {}, 'an operator is missing before "x"'],
  ['x ** 2', { x }, {}, 'Use pow(x, y)'],
  ['x ^ 2', { x }, {}, 'must be a whole number'],
  ['x = 1', { x }, {}, 'it cannot assign'],
  ['Math.exp(x)', { x }, {}, 'not Math.exp(x)'],
  ['relu(x)', { x }, {}, 'there is no function relu'],
  ['max(x)', { x }, {}, 'max takes 2 arguments, not 1'],
  ['a[0] + x', { x, a: 1 }, {}, 'a has brackets, but is not an array'],
  ['a + 1', { a: 1 }, {}, 'no array gives its length'],
  ['', {}, {}, 'a value is missing at the end'],
])('%s is refused in its own terms', (expression, values, options, message) => {
  expect(() => evaluate(cl, expression, values, options)).toThrow(message);
});
