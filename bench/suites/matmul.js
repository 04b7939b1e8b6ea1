import { matmul, sum, tune } from 'easycl';
import { sgemm } from '../../examples/clblast.js';
import { check, compare, fromRoot, isEqual, target, timed } from '../harness.js';

const N = 1024;

/** A product with a vector reads the matrix once, as `sum` does. */
async function vectorProducts(cl) {
  const side = 4096;
  const [a, v] = [side * side, side].map((length) => new Float32Array(length).map((_, i) => (i % 7) - 2));
  const [byRow, byColumn] = [new Float32Array(side), new Float32Array(side)];
  for (let i = 0; i < side; i++) {
    for (let j = 0; j < side; j++) {
      byRow[i] += a[i * side + j] * v[j];
      byColumn[j] += a[i * side + j] * v[i];
    }
  }
  const [A, V, C] = [cl.array(a), cl.array(v), cl.arrayFloat(side)];
  const sample = (left, right, options, expected) => () => {
    C.fill(0);
    cl.finish();
    const product = () => matmul(cl, left, right, C, { m: side, n: side, k: side, ...options });
    const elapsed = timed(5, product, () => cl.finish());
    check(isEqual(C.read(), expected), 'the product with a vector');
    return elapsed;
  };
  const products = {
    'matrix times vector': sample(A, V, { n: 1 }, byRow),
    'vector times matrix': sample(V, A, { m: 1 }, byColumn),
    'transpose times vector': sample(A, V, { n: 1, transposeA: true }, byColumn),
    'vector times transpose': sample(V, A, { m: 1, transposeB: true }, byRow),
  };
  const times = await compare(`${side} x ${side} floats and a vector`, {
    ...products,
    sum: () => timed(5, () => sum(cl, A)),
  });
  for (const name of Object.keys(products)) target(`${name} / sum`, times[name] / times.sum, 'at most', 1.2);
  for (const array of [A, V, C]) array.dispose();
}

export default async function products({ cl, numpy, python }) {
  await vectorProducts(cl);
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

  const sample =
    (action, count = 1) =>
    () => {
      C.fill(0);
      cl.finish();
      const elapsed = timed(count, action, () => cl.finish());
      check(
        C.read().every((value, i) => value === expected[i]),
        'the matrix product',
      );
      return elapsed;
    };
  const times = await compare(
    `Matrix product, ${N} x ${N}; tuned to ${JSON.stringify(tiled.best.values)}`,
    {
      'matmul, not tuned': sample(() => matmul(cl, A, B, C, { m: N, n: N, k: N }), 5),
      OpenBLAS: () => numpy.ask('matmul', N, 5),
      'tuned template': sample(() => runTiled(tiled.kernel, tiled.best)),
      'PyOpenCL, a blocked kernel': () => python.ask('matmul.blocked', N, 2),
      'CLBlast SGEMM, its defaults': sample(() => sgemm(N, N, N, A, B, C)),
    },
    { rounds: 4 },
  );
  const ours = times['matmul, not tuned'];
  target('matmul / OpenBLAS', ours / times.OpenBLAS, 'at most', 1.5);
  target('matmul / PyOpenCL', ours / times['PyOpenCL, a blocked kernel'], 'below', 1);
  target('matmul / CLBlast', ours / times['CLBlast SGEMM, its defaults'], 'below', 1);
}
