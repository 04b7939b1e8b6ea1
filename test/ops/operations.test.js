import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dot, elementwise, max, min, reduction, scan, struct, sum } from '../../src/index';
import { quirksOf } from '../../src/opencl/quirks';
import {
  driver,
  errorOf,
  expectError,
  needing,
  range,
  spy,
  sharedCLForManyBuilds,
  watchTransfers,
} from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const HOLDERS = {
  host: [(values) => values, (held) => held],
  wrapper: [(values) => cl.wrap(values).copyToDevice(), (held) => held.read()],
  array: [(values) => cl.array(values), (held) => held.read()],
};
const holder = fc.constantFrom(...Object.values(HOLDERS));
const length = fc.oneof(
  fc.constantFrom(0, 1, 2, 511, 512, 513, 4096, 4097, 8193),
  fc.nat(driver === 'pocl' ? 400_000 : 3000),
);
const edges = (...rest) => ({
  numRuns: driver === 'pocl' ? 40 : 12,
  examples: [0, 1, 8193].map((n) => [n, 1, HOLDERS.host, ...rest]),
});
const noise = (n, seed) => new Uint32Array(n).map((_, i) => Math.imul(i + seed, 2654435761) >>> 3);
const expectSame = (actual, expected) => expect(actual.findIndex((value, i) => value !== expected[i])).toBe(-1);

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  test('elementwise agrees with a loop', () => {
    const run = elementwise(
      cl,
      'uint n, const uint *min, uint *y',
      'if (i % 5 == 4) continue; y[i] += n * min[i] + i',
      { shape },
    );
    fc.assert(
      fc.property(length, fc.nat(), holder, (n, seed, [hold, read]) => {
        const [x, y] = [noise(n, seed), hold(noise(n, 1))];
        run(3, hold(x), y);
        expectSame(
          read(y),
          noise(n, 1).map((value, i) => (i % 5 === 4 ? value : value + 3 * x[i] + i)),
        );
      }),
      edges(),
    );
  });

  test('reduction agrees with a loop', () => {
    const params = 'const uint *n, uint a, uint barrier';
    const run = reduction(cl, {
      type: 'ulong',
      params,
      map: '(ulong)n[i] * a + i + barrier',
      combine: 'a + b - 5',
      identity: '5',
      shape,
    });
    fc.assert(
      fc.property(length, fc.nat(), holder, (n, seed, [hold]) => {
        const x = noise(n, seed);
        expect(run(hold(x), 2, 5)).toBe(BigInt(x.reduce((total, value, i) => total + 2 * value + i, 5)));
      }),
      edges(),
    );
  });

  test.each([false, true])(
    'scan agrees with a loop, for an operation that does not commute (exclusive: %s)',
    (exclusive) => {
      // Each element is a function t => x * t + y, and the operation composes two of them.
      const run = scan(cl, {
        type: 'uint2',
        combine: '(uint2)(a.x * b.x, a.y * b.x + b.y)',
        identity: '(uint2)(1, 0)',
        exclusive,
        shape,
      });
      fc.assert(
        fc.property(length, fc.nat(), holder, fc.boolean(), (n, seed, [hold, read], inPlace) => {
          const pairs = noise(2 * n, seed).map((value) => value | 1);
          const expected = new Uint32Array(2 * n);
          for (let at = 0, running = [1, 0]; at < 2 * n; at += 2) {
            const next = [Math.imul(running[0], pairs[at]), (Math.imul(running[1], pairs[at]) + pairs[at + 1]) | 0];
            expected.set(exclusive ? running : next, at);
            running = next;
          }
          const [input, output] = [hold(pairs), inPlace ? undefined : hold(new Uint32Array(2 * n))];
          run(input, output);
          expectSame(read(output ?? input), expected);
        }),
        edges(true),
      );
    },
  );
});

test.each([
  ['char', Int8Array, -128, 127],
  ['uchar', Uint8Array, 0, 255],
  ['short', Int16Array, -32768, 32767],
  ['ushort', Uint16Array, 0, 65535],
  ['int', Int32Array, -(2 ** 31), 2 ** 31 - 1],
  ['uint', Uint32Array, 0, 2 ** 32 - 1],
  ['long', BigInt64Array, -(2n ** 63n), 2n ** 63n - 1n],
  ['ulong', BigUint64Array, 0n, 2n ** 64n - 1n],
  ['float', Float32Array, -Infinity, Infinity],
  ['double', Float64Array, -Infinity, Infinity],
])('every operation takes %s', (type, Type, lowest, highest) =>
  needing(type !== 'double' || cl.device.supportsDouble, /does not support double/, () => {
    const cast = typeof lowest === 'bigint' ? BigInt : Number;
    const [x, empty] = [Type.from([100, 3, 120], cast), new Type(0)];
    expect([sum(cl, x), min(cl, x), max(cl, cl.array(x)), dot(cl, x, x)]).toEqual([223, 3, 120, 24409].map(cast));
    expect([sum(cl, empty), min(cl, empty), max(cl, empty)]).toEqual([cast(0), highest, lowest]);
    elementwise(cl, `${type} *x`, 'x[i] -= 2')(x);
    scan(cl, { type, combine: 'a + b', identity: '0', exclusive: true })(x);
    expect(x).toEqual(Type.from([0, 98, 99], cast));
  }),
);

test('the ready-made reductions behave as JavaScript does', () => {
  expect([sum(cl, [0.1, 0.2]), min(cl, Float32Array.of(1, NaN, 0)), max(cl, Float32Array.of(NaN, 1))]).toEqual([
    cl.device.supportsDouble ? 0.1 + 0.2 : Math.fround(Math.fround(0.1) + Math.fround(0.2)),
    NaN,
    NaN,
  ]);
  const large = new Int32Array(4).fill(-(2 ** 31));
  expect([sum(cl, large), dot(cl, large, large)]).toEqual([-(2 ** 33), 2 ** 64]);
  expectError(() => dot(cl, large, new Uint32Array(4)), 'ARGUMENT_TYPE', 'of one type');
  expectError(() => sum(cl, 'text'), 'INVALID_VALUE');
});

test('operations take structs, vectors and a preamble, and keep resident data on the device', () => {
  const Point = struct({ at: 'float2', weight: 'float' });
  const [points, moments] = [cl.array(Point.array(range(3, (n) => ({ at: [n, 1], weight: 2 })))), cl.arrayFloat(6)];
  const weigh = elementwise(cl, 'const Point *p, float2 *m', 'm[i] = p[i].at * p[i].weight // <% not a tag', {
    preamble: Point.declaration('Point'),
  });
  const add = reduction(cl, {
    type: 'float2',
    params: 'const float2 *m',
    map: 'm[i]',
    combine: 'a + b',
    identity: '0',
  });
  const transfers = watchTransfers();
  weigh(points, moments);
  expect(transfers()).toEqual({ up: quirksOf(cl.device).writesHostMemoryDirectly ? [] : [48], down: [] });
  expect([
    add(moments),
    add([
      [1, 2],
      [3, 4],
    ]),
  ]).toEqual([
    [6, 6],
    [4, 6],
  ]);
  add.dispose();
  expectError(() => add(moments), 'DISPOSED');
});

test('host arrays are copied only where the device cannot use them in place', () => {
  const saxpy = elementwise(cl, 'float a, const float *x, float *y', 'y[i] = a * x[i] + y[i]');
  const uploads = spy('clEnqueueWriteBuffer');
  saxpy(2, new Float32Array(100), new Float32Array(100));
  sum(cl, new Float32Array(100));
  expect(uploads.mock.calls.length > 0).toBe(
    !cl.device.sharesHostMemory || quirksOf(cl.device).copiesUnalignedHostMemory,
  );
});

test('wrong calls are refused', () => {
  const saxpy = elementwise(cl, 'float a, const float *x, float *y', 'y[i] = a * x[i] + y[i]');
  const prefix = scan(cl, { type: 'int', combine: 'a + b', identity: '0' });
  expectError(() => saxpy(1, [1, 2], cl.arrayFloat(3)), 'INVALID_SIZE', 'x has 2 elements, but y has 3');
  expectError(
    () => saxpy(1, new Float64Array(1), [1]),
    'ARGUMENT_TYPE',
    'elementwise, argument 1 (const float *x): got a Float64Array',
  );
  expectError(() => saxpy(1, [1]), 'ARGUMENT_COUNT', '(a, x, y)');
  expectError(() => saxpy(1, null, [1]), 'INVALID_VALUE');
  expectError(() => prefix([1, 2], [0]), 'INVALID_SIZE');
  const whole = cl.arrayInt(384);
  expectError(() => prefix(whole.subBuffer(0, 256), whole.subBuffer(128, 256)), 'OUT_OF_RANGE', 'overlap');
  for (const [params, body] of [
    ['float *i', '1'],
    ['float a', '1'],
    ['float *', '1'],
    ['float *x', 'return'],
    ['float *x', ''],
  ]) {
    expectError(() => elementwise(cl, params, body), 'INVALID_VALUE');
  }
});

test("an error in the user's code points at that code", () => {
  const first = (build) => errorOf(build).diagnostics.find(({ severity }) => severity === 'error');
  const options = { type: 'int', params: 'const int *x', map: 'x[i]', combine: 'a + b', identity: '0' };
  expect(first(() => elementwise(cl, 'float *y', 'y[i] = 1;\ny[i] = z'))).toMatchObject({
    file: '<body>',
    line: 2,
    column: 8,
  });
  expect(first(() => reduction(cl, { ...options, map: 'x[j]' }))).toMatchObject({ file: '<map>', line: 1, column: 3 });
  expect(first(() => reduction(cl, { ...options, params: 'const flot *x' }))).toMatchObject({ file: '<params>' });
  expect(errorOf(() => scan(cl, { type: 'int', combine: 'a +', identity: '0' })).message).toContain(
    '<combine>:1:4: error: expected expression\n    a +;\n       ^',
  );
});
