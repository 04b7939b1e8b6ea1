import { describe, expect, test } from 'vitest';
import { CLEvent, dot, elementwise, max, min, reduction, scan, struct, sum } from '../../src/index';
import { expectError, freshCL, range, spy, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const ADD = { type: 'int', combine: 'a + b', identity: '0' };
const ints = (n, valueAt = (i) => i) => Int32Array.from(range(n, valueAt));
const total = (values) => values.reduce((a, b) => a + b, 0);

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  const [N, RANGES] = [4300, [[0, 0], [3, 4], [7, 4299], [4300, 4300]]]; // prettier-ignore

  test('a range leaves all other elements alone, and indexes count from the beginning', () => {
    const number = elementwise(cl, 'int *y', 'y[i] = i', { shape });
    const weigh = reduction(cl, { ...ADD, params: 'const int *x', map: 'x[i] + i', shape });
    const prefix = scan(cl, { ...ADD, shape });
    for (const [start, end] of RANGES) {
      const options = { range: [start, end] };
      const inside = (valueAt) => ints(N, (i) => (i >= start && i < end ? valueAt(i) : -1));
      const [ones, y, sums] = [ints(N, () => 1), ints(N, () => -1), ints(N, () => -1)];
      number.with(options)(y);
      prefix.with(options)(ones, sums);
      expect([y, sums]).toEqual([inside((i) => i), inside((i) => i - start + 1)]);
      expect(weigh.with(options)(ones)).toBe(total(range(end - start, (i) => start + i + 1)));
      expect(sum(cl, ints(N), { ...options, shape })).toBe(total(ints(N).subarray(start, end)));
    }
  });

  test('a reduction and a scan can have a struct type', () => {
    const Span = struct({ least: 'float', count: 'uchar', most: 'long' });
    const monoid = {
      type: Span,
      preamble: `${Span.declaration('Span')} Span none(void) { Span s = {INFINITY, 0, 0}; return s; }`,
      combine: '(Span){min(a.least, b.least), a.count + b.count, max(a.most, b.most)}',
      shape,
      // The simulated vendors run on Oclgrind under other names, so its quirk does not apply by itself.
      options: process.env.TEST_VENDOR ? '-cl-opt-disable' : '',
    };
    const map = '(Span){x[i], 1, x[i]}';
    const spanOf = reduction(cl, { ...monoid, params: 'const int *x', map, identity: '(Span){INFINITY, 0, 0}' });
    expect(spanOf(ints(N, (i) => i + 2))).toEqual({ least: 2, count: N % 256, most: BigInt(N + 1) });
    const spans = Span.array([3, 1, 2].map((value) => ({ least: value, count: 1, most: value })));
    scan(cl, { ...monoid, identity: 'none()' })(spans);
    expect(spans.get(2)).toEqual({ least: 1, count: 3, most: 3n });
  });
});

test('a struct that differs from the declared one is refused', () => {
  const options = { params: 'const int *x', map: '(P){x[i], 1}', combine: 'a', identity: '(P){0, 0}' };
  const preamble = 'typedef struct { int at; float weight; } P;';
  for (const type of [struct({ at: 'int' }), struct({ at: 'float', weight: 'int' })])
    expectError(() => reduction(cl, { ...options, preamble, type }), 'ARGUMENT_TYPE', 'reduction: type');
});

test('raw arrays have any length, and a range alone can give the indexes', () => {
  const lookUp = elementwise(cl, 'const uchar *x, raw const float *table, float *y', 'y[i] = table[x[i]]');
  const y = new Float32Array(3);
  lookUp(Uint8Array.of(1, 0, 1), [0.5, 7], y);
  expect([...y]).toEqual([7, 0.5, 7]);
  const line = reduction(cl, { ...ADD, name: 'line', params: 'raw const int *c', map: 'c[0] + c[1] * i' });
  expect(line.with({ range: [0, 100] })([2, 3])).toBe(200 + 3 * 4950);
  expectError(() => line([2, 3]), 'INVALID_SIZE', 'with({ range: [0, n] })');
  expectError(() => elementwise(cl, 'raw int a, int *y', 'y[i] = a'), 'INVALID_VALUE', 'a pointer');
});

test('a raw array that is surely too short is refused at the line that reads it', () => {
  const pairs = elementwise(cl, 'raw const int *x, int *y', 'y[i] = x[2 * i]', { name: 'pairs', shape: 'gpu' });
  const message = 'pairs, argument 0 (raw const int *x): has 4 elements, but <body>:1 reads x[2 * i]';
  expectError(() => pairs(ints(4), ints(4)), 'OUT_OF_RANGE', message);
});

test('the asynchronous forms give what the blocking ones do, in the order of the calls', async () => {
  const own = freshCL();
  const [twice, prefix] = [elementwise(own, 'int *x', 'x[i] *= 2'), scan(own, ADD)];
  const count = reduction(own, { ...ADD, params: 'const int *x', map: 'x[i] > 5' });
  for (const x of [ints(5), own.array(ints(5))]) {
    const calls = [sum.async(own, x), twice.async(x), max.async(own, x), prefix.async(x), count.async(x)];
    calls.push(min.async(own, x, { range: [2, 5] }), dot.async(own, x, x));
    expect(calls[1]).toBeInstanceOf(CLEvent);
    expect(await Promise.all(calls)).toEqual([10, undefined, 8, undefined, 3, 6, 4 + 36 + 144 + 400]);
  }
});

test('a first asynchronous call returns before its build, and a blocking call may overtake that build', async () => {
  const own = freshCL({ cache: false });
  const [x, programs] = [own.array(ints(4)), spy('clCreateProgramWithSource')];
  const before = sum.async(own, x);
  expect(programs).not.toHaveBeenCalled();
  x.fill(1);
  expect([sum(own, x), await before]).toEqual([4, 6]);
});

test('an operation runs on the queue and after the events that it is given, and outlives its disposal until then', async () => {
  const own = freshCL();
  const [queue, x] = [own.newQueue({ name: 'side' }), own.array(ints(3))];
  const increment = elementwise(own, 'int *x', 'x[i]++', { name: 'increment' });
  own.setProfiling(true);
  const first = increment.with({ queue }).async(x);
  const between = sum.async(own, x, { queue, after: first });
  const second = increment.with({ queue }).with({ after: first }).async(x);
  increment.dispose();
  expect([await between, await second, [...x.read()]]).toEqual([6, undefined, [2, 3, 4]]);
  const kernels = own.profile.events().filter(({ kind }) => kind === 'kernel');
  expect(kernels.map(({ name, queue }) => `${name} on ${queue}`)).toEqual(
    ['increment', 'sum', 'increment'].map((name) => `${name} on side`),
  );
  await expect(increment.async(x)).rejects.toMatchObject({ code: 'DISPOSED' });
});

test('wrong options are refused, through the promise where there is one', async () => {
  const prefix = scan(cl, { ...ADD, name: 'offsets' });
  expectError(() => prefix.with({ rang: [0, 1] }), 'INVALID_VALUE', 'offsets.with: unknown option "rang"');
  expectError(() => prefix.with({ range: [2, 1] })([1, 2]), 'OUT_OF_RANGE', 'offsets: the range is [2, 1]');
  expectError(() => sum(cl, ints(2), { range: [0, 3] }), 'OUT_OF_RANGE', '<= 2, the number of elements');
  expectError(() => sum(cl, ints(2), { range: 2 }), 'INVALID_VALUE', '[start, end]');
  await expect(sum.async(cl, 'text')).rejects.toMatchObject({ code: 'INVALID_VALUE' });
  await expect(prefix.async(new Float32Array(1))).rejects.toThrow('offsets, argument 0 (input): got a Float32Array');
});

test('an array that changes its length while a call waits is refused, not overrun', async () => {
  const [own, x] = [freshCL(), [1, 2, 3]];
  const waiting = sum.async(own, x);
  x.pop();
  await expect(waiting).rejects.toThrow('sum, x: its length changed');
});

test('a range is refused on a wrapper whose other elements are not on the device', () => {
  const [y, options] = [cl.wrap(ints(4)), { range: [1, 2] }];
  expectError(() => elementwise(cl, 'int *y', 'y[i] = 9').with(options)(y), 'NOT_ON_DEVICE');
  expectError(() => scan(cl, ADD).with(options)(ints(4), y), 'NOT_ON_DEVICE');
});
