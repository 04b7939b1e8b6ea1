import { tune } from 'easycl';
import { sgemm } from '../../examples/clblast.js';
import { check, compare, fromRoot, target, timed } from '../harness.js';

const N = 1024;
const NAIVE = `kernel void naive(int n, global const float *a, global const float *b, global float *c) {
  int column = get_global_id(0), row = get_global_id(1);
  float sum = 0;
  for (int d = 0; d < n; d++) sum += a[row * n + d] * b[d * n + column];
  c[row * n + column] = sum;
}`;

export default async function matmul({ cl }) {
  const [a, b] = [3, 5].map((period) => new Float32Array(N * N).map((_, i) => (i % period) - 1));
  const expected = new Float32Array(N * N);
  for (let i = 0; i < N; i++)
    for (let d = 0; d < N; d++) for (let j = 0; j < N; j++) expected[i * N + j] += a[i * N + d] * b[d * N + j];
  const [A, B, C] = [cl.array(a), cl.array(b), cl.arrayFloat(N * N)];
  const common = { outputs: [C], reference: [expected], repeats: 3 };

  const runTiled = (kernel, { values }) =>
    kernel
      .in(N)
      .in(N)
      .in(N)
      .in(A)
      .in(B)
      .out(C)
      .run([N / values.width, N / values.rows]);
  const values = { rows: [4, 8], width: [8, 16], groupX: [2], groupY: [16], depth: [0, 32] };
  const tiled = tune(cl, {
    ...common,
    file: fromRoot('kernels/matmul.cl'),
    kernel: 'matmul',
    values,
    launch: runTiled,
  });
  const runNaive = (kernel, { local }) => kernel.in(N).in(A).in(B).out(C).run([N, N], local);
  const naive = tune(cl, {
    ...common,
    repeats: 1,
    source: NAIVE,
    kernel: 'naive',
    local: [
      [16, 16],
      [64, 1],
      [1, 64],
    ],
    launch: runNaive,
  });

  const sample = (action) => () => {
    C.fill(0);
    cl.finish();
    const elapsed = timed(1, action, () => cl.finish());
    check(
      C.read().every((value, i) => value === expected[i]),
      'the matrix product',
    );
    return elapsed;
  };
  const times = await compare(
    `Matrix product, ${N} x ${N}; tuned to ${JSON.stringify(tiled.best.values)}`,
    {
      'tuned template': sample(() => runTiled(tiled.kernel, tiled.best)),
      'naive kernel, best local size': sample(() => runNaive(naive.kernel, naive.best)),
      'CLBlast SGEMM, its defaults': sample(() => sgemm(N, N, N, A, B, C)),
    },
    { rounds: 2 },
  );
  target('matmul: naive / tuned', times['naive kernel, best local size'] / times['tuned template'], 'at least', 5);
}
