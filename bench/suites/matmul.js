import { matmul, tune } from 'easycl';
import { sgemm } from '../../examples/clblast.js';
import { check, compare, fromRoot, target, timed } from '../harness.js';

const N = 1024;

export default async function products({ cl, numpy, python }) {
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
