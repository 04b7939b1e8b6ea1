import { describe, expect, test } from 'vitest';
import { argmax, dot, elementwise, evaluate, matmul, max, min, reduction, scan, sort, sum } from '../../src/index';
import { range, SAXPY, sharedCL, SQUARE } from '../support/helpers.js';
import { only, trafficOf } from './traffic.js';

const cl = sharedCL();
/** Enough for a reduction and a scan to need several passes, and not a whole number of groups. */
const N = 4500;
const BYTES = 4 * N;
const floats = (valueAt) => Float32Array.from(range(N, valueAt));
const valueAt = (i) => i % 3;
const totalTo = (i) => 3 * Math.floor((i + 1) / 3) + Number(i % 3 === 1);
const ADD = { type: 'float', combine: 'a + b', identity: '0' };

/**
 * `call` and its asynchronous form `start` get what `build` made, and the arrays x and y, both filled by `valueAt`. Each gives
 * `result`, or leaves `y` in y. `up` and `down` are the bytes of each transfer.
 */
const CALLS = [
  {
    name: 'a kernel with a pure output',
    build: () => cl.buildKernel(SQUARE, 'square'),
    call: (square, x, y) => square.in(x).out(y).run1d(N),
    start: (square, x, y) => square.in(x).out(y).run1dAsync(N),
    y: (i) => valueAt(i) ** 2,
    up: [BYTES],
    down: [BYTES],
  },
  ...Object.entries({
    'a guarded kernel': ['size_t i = I; if (i < n) y[i] = x[i] + 1;', [N], [64], [BYTES]],
    'a kernel that returns early': ['int i = I; if (i >= n) return; y[i] = x[i] + 1;', [N], [64], [BYTES]],
    'a 2D kernel': [
      'size_t i = get_global_id(1) * get_global_size(0) + I; y[i] = x[i] + 1;',
      [60, 75],
      [4, 5],
      [BYTES],
    ],
    'a guarded 2D kernel': [
      'int c = I, r = get_global_id(1), w = n / 75; if (c < w && r < 75) y[r * w + c] = x[r * w + c] + 1;',
      [60, 75],
      [8, 8],
      [BYTES],
    ],
    'a kernel that reads its output': ['size_t i = I; y[i] += 1 + 0 * x[i];', [N], [60], [BYTES, BYTES]],
  }).map(([name, [body, global, local, up]]) => {
    const source = `#define I get_global_id(0)\nkernel void k(int n, global const float *x, global float *y) { ${body} }`;
    const launch = (run) => (kernel, x, y) => kernel.in(N).in(x).out(y)[run](global, local, { roundUp: true });
    const build = () => cl.buildKernelFromString(source, 'k');
    return { name, build, call: launch('run'), start: launch('runAsync'), y: (i) => valueAt(i) + 1, up, down: [BYTES] };
  }),
  {
    name: 'a kernel that updates an array',
    build: () => cl.buildKernel(SAXPY, 'saxpy'),
    call: (saxpy, x, y) => saxpy.in(2).in(x).inout(y).run1d(N, 64),
    start: (saxpy, x, y) => saxpy.in(2).in(x).inout(y).run1dAsync(N, 64),
    y: (i) => 3 * valueAt(i),
    up: [BYTES, BYTES],
    down: [BYTES],
  },
  {
    name: 'elementwise with a pure output',
    build: () => elementwise(cl, 'const float *x, float *y', 'y[i] = x[i] + 1'),
    y: (i) => valueAt(i) + 1,
    up: [BYTES],
    down: [BYTES],
  },
  {
    name: 'elementwise that skips elements',
    build: () => elementwise(cl, 'const float *x, float *y', 'if (x[i] > 0) continue; y[i] = 7'),
    y: (i) => valueAt(i) || 7,
    up: [BYTES, BYTES],
    down: [BYTES],
  },
  {
    name: 'reduction',
    build: () => reduction(cl, { ...ADD, params: 'const float *x, const float *y', map: 'x[i] + y[i]' }),
    result: 2 * N,
    up: [BYTES, BYTES],
    down: [4],
  },
  { name: 'sum', call: (_, x) => sum(cl, x), start: (_, x) => sum.async(cl, x), result: N, up: [BYTES], down: [4] },
  { name: 'min', call: (_, x) => min(cl, x), start: (_, x) => min.async(cl, x), result: 0, up: [BYTES], down: [4] },
  { name: 'max', call: (_, x) => max(cl, x), start: (_, x) => max.async(cl, x), result: 2, up: [BYTES], down: [4] },
  {
    name: 'dot',
    call: (_, x, y) => dot(cl, x, y),
    start: (_, x, y) => dot.async(cl, x, y),
    result: (5 * N) / 3,
    up: [BYTES, BYTES],
    down: [4],
  },
  {
    name: 'evaluate',
    call: (_, x, y) => void evaluate(cl, 'a * x', { a: 2, x }, { out: y }),
    start: (_, x, y) => evaluate.async(cl, 'a * x', { a: 2, x }, { out: y }).then(() => {}),
    y: (i) => 2 * (i % 3),
    up: [BYTES],
    down: [BYTES],
  },
  {
    name: 'argmax',
    call: (_, x) => argmax(cl, x),
    start: (_, x) => argmax.async(cl, x),
    result: 2,
    up: [BYTES],
    down: [16],
  },
  {
    name: 'sort',
    call: (_, x, y) => sort(cl, y),
    start: (_, x, y) => sort.async(cl, y),
    y: (i) => Math.floor((3 * i) / N),
    up: [BYTES],
    down: [BYTES],
  },
  {
    name: 'matmul',
    call: (_, x, y) => matmul(cl, [2], x, y, { m: 1, n: N, k: 1 }),
    start: (_, x, y) => matmul.async(cl, [2], x, y, { m: 1, n: N, k: 1 }),
    y: (i) => 2 * valueAt(i),
    up: [4, BYTES],
    down: [BYTES],
  },
  { name: 'scan', build: () => scan(cl, ADD), y: totalTo, up: [BYTES], down: [BYTES] },
  {
    name: 'scan in place',
    build: () => scan(cl, ADD),
    call: (run, x, y) => run(y),
    start: (run, x, y) => run.async(y),
    y: totalTo,
    up: [BYTES],
    down: [BYTES],
  },
];

describe.each(CALLS)('$name, repeated', (entry) => {
  const { build, call = (run, x, y) => run(x, y), start = (run, x, y) => run.async(x, y), result, up, down } = entry;

  /** The traffic of the second call, whose results must be right. */
  async function repeated(run) {
    const built = build?.();
    await run(
      built,
      floats(() => 5),
      floats(() => 5),
    );
    const [x, y] = [floats(valueAt), floats(valueAt)];
    const traffic = await trafficOf(async () => expect(await run(built, x, y)).toBe(result));
    expect([x, y]).toEqual([floats(valueAt), floats(entry.y ?? valueAt)]);
    return traffic;
  }

  test('moves each host array once, allocates nothing, and waits once', async () => {
    // A blocking call gives the driver ordinary memory, so each transfer takes its time on the calling thread.
    expect(await repeated(call)).toEqual(only({ up, down, waits: 1, stalls: up.length + down.length }));
  });

  test('moves the same without blocking when it is asynchronous', async () => {
    expect(await repeated(start)).toEqual(only({ up, down }));
  });
});

test('operations on device data move only their results, and wait only for those', async () => {
  const [x, y] = [cl.array(floats(valueAt)), cl.arrayFloat(N)];
  const [copy, prefix] = [elementwise(cl, 'const float *x, float *y', 'y[i] = x[i]'), scan(cl, ADD)];
  const queued = () => (copy(x, y), prefix(y));
  queued();
  max(cl, y);
  expect(await trafficOf(queued)).toEqual(only({}));
  expect(await trafficOf(() => expect(max(cl, y)).toBe(N))).toEqual(only({ down: [4], waits: 1, stalls: 1 }));
});
