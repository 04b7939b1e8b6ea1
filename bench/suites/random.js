import { random } from 'easycl';
import { check, compare, Mi, target, timed } from '../harness.js';

const [N, COUNT] = [16 * Mi, 2];

function randomLoop(x) {
  for (let i = 0; i < x.length; i++) x[i] = Math.random();
}

function checkUniform(x) {
  let [total, squares] = [0, 0];
  for (let i = 0; i < x.length; i++) {
    total += x[i];
    squares += x[i] * x[i];
  }
  check(Math.abs(total / N - 1 / 2) < 1e-3 && Math.abs(squares / N - 1 / 3) < 1e-3, 'the uniform values');
}

export default async function uniform({ cl, python }) {
  const [x, resident] = [new Float32Array(N), cl.wrap(new Float32Array(N))];
  const sample = (output, action) => () => {
    output.fill(0);
    cl.finish();
    const elapsed = timed(COUNT, () => (action(), cl.finish()));
    checkUniform(output.copyToHost?.().host ?? output);
    return elapsed;
  };
  const times = await compare(
    'random, 16 Mi resident uniform floats',
    {
      easycl: sample(resident, () => random(cl, resident, { seed: 1 })),
      PyOpenCL: () => python.ask('philox.pyopencl_uniform', N, COUNT),
      NumPy: () => python.ask('philox.numpy_uniform', N, COUNT),
      'Math.random loop': sample(x, () => randomLoop(x)),
    },
    { rounds: 4 },
  );
  target('random: Math.random loop / easycl', times['Math.random loop'] / times.easycl, 'at least', 5);
  target('random: easycl / PyOpenCL', times.easycl / times.PyOpenCL, 'below', 1);
}
