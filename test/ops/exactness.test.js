import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as easycl from '../../src/index';
import { expectError, needing, range, sharedCLForManyBuilds } from '../support/helpers.js';

const { argmax, argmin, argsort, elementwise, filter, histogram, matmul, max, min } = easycl;
const { reduction, scan, sort, struct, topK } = easycl;
const cl = sharedCLForManyBuilds();
const ADD = { combine: 'a + b', identity: '0' };
// The simulated vendors run on Oclgrind under other names, so its quirk does not apply by itself.
const options = process.env.TEST_VENDOR ? '-cl-opt-disable' : '';

function watchWarnings() {
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emit.mockRestore());
  return () => emit.mock.calls.map(([message, { code }]) => `${code} ${message}`);
}

/** Leaves pooled buffers of these sizes full of 0x5a. */
function soilPool(...sizes) {
  const soil = elementwise(cl, 'raw uchar *y, int n', 'y[i * n] = 0x5a').with({ range: [0, 1] });
  for (const size of sizes) soil(new Uint8Array(size).fill(0x5a), 0);
}

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test('each element starts with the parameters as they were passed', () => {
    const [params, m] = ['float a, int n, raw const int *m', Int32Array.from(range(8))];
    const [changes, y] = ['a *= 2, n--, m += 2 * i', new Float32Array(4)];
    elementwise(cl, `${params}, float *restrict y`, `${changes}; y += i; *y = a + n + *m`, { shape })(1, 5, m, y);
    expect([...y]).toEqual([6, 8, 10, 12]);
    const value = `(${changes}, a + n + *m)`;
    const total = reduction(cl, { ...ADD, type: 'float', params, map: value, shape });
    expect(total.with({ range: [0, 4] })(1, 5, m)).toBe(36);
    expect(filter(cl, { type: 'float', params, keep: `${value} == x`, shape })(y, y, 1, 5, m)).toBe(4);
  });

  test('device buffers that overlap give what host arrays do', () => {
    const reverse = elementwise(cl, 'raw const int *x, int *y', 'y[i] = x[299 - i]', { shape });
    const both = cl.array(Int32Array.from(range(300)));
    reverse(both, both);
    expect([...both.read()]).toEqual(range(300, (i) => 299 - i));
    const whole = cl.array(Int32Array.from(range(3072)));
    const copy = elementwise(cl, 'const int *x, int *y', 'y[i] = x[i]', { shape });
    copy(whole.subBuffer(0, 2048), whole.subBuffer(1024, 2048));
    expect([...whole.read()]).toEqual([...range(1024), ...range(2048)]);
  });

  test.each([
    [{ f: 'float', v: 'long' }, 8],
    [{ f: 'char', v: 'int' }, 4200],
  ])('a scan and a reduction of the padded struct %o count to %i', (fields, n) => {
    const type = struct(fields);
    const monoid = { type, preamble: type.declaration('S'), shape, options };
    Object.assign(monoid, { combine: '(S){0, a.v + b.v}', identity: '(S){0, 0}' });
    const [ones, sums] = [type.array(range(n, () => ({ f: 0, v: 1 }))), type.array(n)];
    const prefix = scan(cl, { ...monoid, exclusive: true });
    soilPool(n * type.size, n * type.size, ...range(9, (i) => (i + 1) * type.size));
    prefix(ones, sums);
    expect([...sums].map(({ v }) => Number(v))).toEqual(range(n));
    const padding = range(n, (i) => sums.bytes[i * type.size + type.offsets.v - 1]);
    expect(padding).not.toContain(0x5a);
    expect(Number(reduction(cl, { ...monoid, params: 'const S *x', map: 'x[i]' })(ones).v)).toBe(n);
  });

  test('the fourth lanes of 3-wide vectors never hold old data, and move with a filter', () => {
    const [x, y] = [Int32Array.of(1, 2, 3, 7, 4, 5, 6, 8), new Int32Array(8)];
    const prefix = scan(cl, { ...ADD, type: 'int3', shape });
    soilPool(32, 32);
    prefix(x, y);
    expect([...y.subarray(4, 7)]).toEqual([5, 7, 9]);
    expect([...y]).not.toContain(0x5a5a5a5a);
    filter(cl, { type: 'int3', keep: 'x.z == 6', shape })(x, y);
    expect([...y.subarray(0, 4)]).toEqual([4, 5, 6, 8]);
  });
});

test('a plain array is ordered and moved exactly, also on a device with no double', () => {
  const [late, early] = [1700000000123, 1700000000001];
  const [keys, values] = [[late, -0.1, early, -0.3], [0.1, 0.2, 16777217, 1e300]]; // prettier-ignore
  expect([...argsort(cl, keys)]).toEqual([3, 1, 2, 0]);
  expect([...topK(cl, keys, 2).values]).toEqual([late, early]);
  expect([argmin(cl, [late, early]), argmax(cl, [early, late])]).toEqual([1, 1]);
  const extremes = [keys, [-0.1, -0.3], [1, NaN], []].map((x) => [min(cl, x), max(cl, x)]);
  expect(extremes).toEqual([[-0.3, late], [-0.3, -0.1], [NaN, NaN], [Infinity, -Infinity]]); // prettier-ignore
  sort(cl, keys, { values });
  expect([keys, values]).toEqual([[-0.3, -0.1, early, late], [1e300, 0.2, 16777217, 0.1]]); // prettier-ignore
});

test('the elements of a plain array that a float operation leaves alone are not rounded', () => {
  const [kept, sums] = [[0, 0.1, 16777217], [1, 2, 0.1, 16777217]]; // prettier-ignore
  filter(cl, { type: 'float', keep: 'x > 1' })([1, 2], kept);
  scan(cl, { ...ADD, type: 'float' }).with({ range: [0, 2] })(sums);
  expect([kept, sums]).toEqual([[2, 0.1, 16777217], [1, 3, 0.1, 16777217]]); // prettier-ignore
});

test('a Buffer is raw bytes where the operation has a type', () => {
  const [bytes, y] = [Buffer.from(Float32Array.of(2, 3).buffer), new Float32Array(2)];
  scan(cl, { ...ADD, type: 'float' })(bytes, y);
  expect([...y]).toEqual([2, 5]);
  expect([filter(cl, { type: 'float', keep: 'x > 2' })(bytes, y), y[0]]).toEqual([1, 3]);
  matmul(cl, bytes, [10], y, { m: 2, n: 1, k: 1 });
  expect([...y]).toEqual([20, 30]);
});

test("a scan's third argument, and written buffers that overlap, each warn once", () => {
  const [warnings, x] = [watchWarnings(), cl.arrayFloat(4)];
  const prefix = scan(cl, { ...ADD, type: 'float', name: 'prefix' });
  const mirror = elementwise(cl, 'float *y, float *z', 'y[i] = 1; z[3 - i] = 1', { name: 'mirror' });
  for (let turn = 0; turn < 2; turn++) {
    prefix(x, x, { range: [0, 1] });
    mirror(x, x);
  }
  expect(warnings()).toEqual([
    expect.stringMatching(/^EASYCL_ARGUMENTS prefix takes .* prefix\.with\(\{ range/),
    expect.stringMatching(/^EASYCL_ARGUMENTS mirror: y and z overlap/),
  ]);
});

test('a scan of halves works, or says that the device has no half arithmetic', () => {
  const [make, x] = [() => scan(cl, { ...ADD, type: 'half' }), [1, 2, 3]];
  if (!cl.device.extensions.includes('cl_khr_fp16'))
    return void expectError(make, 'UNSUPPORTED', 'no half arithmetic. Use float');
  make()(x);
  expect(x).toEqual([1, 3, 6]);
});

test('a histogram takes the bigint limits that min and max give', () => {
  const x = BigInt64Array.of(-(2n ** 62n) - 1n, -5n, 2n ** 61n, 2n ** 62n + 1n);
  expect([...histogram(cl, x, { bins: 2, min: min(cl, x), max: max(cl, x) })]).toEqual([2, 2]);
});

test('an image whose type a macro hides can stand beside a parameter that the body changes', () =>
  needing(cl.device.supportsImages, /image/, () => {
    const image = cl.image({ width: 2, height: 1, format: 'rgba-float32' }, [1, 0, 0, 0, 2, 0, 0, 0]);
    const body = 'a *= 2; y[i] = a * read_imagef(picture, (int2)(i, 0)).x';
    const options = { shape: 'cpu', preamble: '#define PICTURE read_only image2d_t' };
    const y = [0, 0];
    elementwise(cl, 'float a, PICTURE picture, float *y', body, options)(5, image, y);
    expect(y).toEqual([10, 20]);
  }));
