import { tune } from 'easycl';
import { compare, fromRoot, target, timed } from '../harness.js';

const N = 256;

export default async function tuner({ cl }) {
  const [a, b] = [3, 5].map((period) => Float32Array.from({ length: N * N }, (_, i) => (i % period) - 1));
  const product = new Float32Array(N * N);
  for (let i = 0; i < N; i++)
    for (let d = 0; d < N; d++) for (let j = 0; j < N; j++) product[i * N + j] += a[i * N + d] * b[d * N + j];
  const [deviceA, deviceB, c] = [cl.array(a), cl.array(b), cl.arrayFloat(N * N)];
  const launch = (kernel, { values: { rows, width } }) =>
    kernel
      .in(N)
      .in(N)
      .in(N)
      .in(deviceA)
      .in(deviceB)
      .out(c)
      .run([N / width, N / rows], { roundUp: true });
  const search = (strategy) =>
    tune(cl, {
      file: fromRoot('kernels/matmul.cl'),
      kernel: 'matmul',
      // In rising order, so that the descent is given no good start.
      values: { rows: [2, 4, 8], width: [4, 8, 16], groupX: [2, 8], groupY: [4, 16], depth: [0, 16] },
      launch,
      outputs: [c],
      reference: [product],
      repeats: 15,
      strategy,
      force: true,
    });
  const [descent, exhaustive] = [search('descent'), search('exhaustive')];
  console.log(descent);
  console.log(exhaustive);

  // Timed anew, since the least of many noisy times flatters the search that took more of them.
  const sampler =
    ({ kernel, best }) =>
    () =>
      timed(
        10,
        () => launch(kernel, best),
        () => cl.finish(),
      );
  const contenders = { exhaustive: sampler(exhaustive), descent: sampler(descent) };
  const times = await compare(`The winners, ${N} x ${N}`, contenders, { rounds: 60 });
  const trials = ({ table }) => table.filter(({ status }) => status !== 'skipped').length;
  target('tuner: time of the winner, descent / exhaustive', times.descent / times.exhaustive, 'at most', 1.1);
  target('tuner: trials, descent / exhaustive', trials(descent) / trials(exhaustive), 'at most', 0.2);
}
