import { evaluate } from 'easycl';
import { problem, train } from '../../examples/network.js';
import { solve } from '../../examples/solver.js';
import { check, compare, Mi, target, timed } from '../harness.js';

const N = 16 * Mi;
const FORMULAS = {
  'a * x + y': (x, y) => 2 * x + y,
  '1 / (1 + exp(-x))': (x) => 1 / (1 + Math.exp(-x)),
  'tanh(x)': Math.tanh,
};

const checkNear = (actual, expected, what) => check(Math.abs(actual / expected - 1) < 1e-3, what);

/** A contender whose checksum must be near `expected`. */
const asking =
  (peer, expected, ...request) =>
  async () => {
    const { elapsed, checksum } = await peer.askWithChecksum(...request);
    checkNear(checksum, expected, request.join(' '));
    return elapsed;
  };

async function expressions({ cl, numpy, python }) {
  const host = new Float32Array(N).map((_, i) => (i % 1000) / 250 - 2);
  const [x, y, out] = [cl.array(host), cl.array(host.toReversed()), cl.arrayFloat(N)];
  for (const [which, [formula, twin]] of Object.entries(FORMULAS).entries()) {
    const expected = twin(host[7], host.at(-8));
    const contenders = {
      easycl() {
        const elapsed = timed(1, () => (evaluate(cl, formula, { a: 2, x, y }, { out }), cl.finish()));
        checkNear(out.get(7), expected, formula);
        return elapsed;
      },
      NumPy: asking(numpy, expected, 'expression', N, which),
      PyOpenCL: asking(python, expected, 'expressions.in_pyopencl', N, which),
      numexpr: asking(python, expected, 'expressions.in_numexpr', N, which),
    };
    const { easycl, ...peers } = await compare(`evaluate ${formula}, 16 Mi resident floats`, contenders, { rounds: 4 });
    target(`${formula}: easycl / the fastest peer`, easycl / Math.min(...Object.values(peers)), 'below', 1);
  }
  for (const array of [x, y, out]) array.dispose();
}

/** The two sides share no code, so each checks the other's result. */
async function application(title, name, python, sizes, prepare) {
  let result;
  function easycl() {
    const run = prepare();
    return timed(1, () => (result = run()));
  }
  easycl();
  const contenders = { easycl, PyOpenCL: asking(python, result, `solvers.${name}`, ...sizes) };
  const times = await compare(title, contenders, { rounds: 8 });
  target(`${name}: easycl / PyOpenCL`, times.easycl / times.PyOpenCL, 'below', 1);
}

export default async function evaluating({ cl, numpy, python }) {
  await expressions({ cl, numpy, python });

  const n = 2048;
  const a = evaluate(cl, '1 / (1 + abs(row - column))', {}, { columns: n, out: cl.arrayFloat(n * n) });
  const b = Float32Array.from({ length: n }, (_, i) => Math.sin(i * i));
  const solving = () => solve(cl, a, b).reduce((total, value) => total + Math.abs(value), 0);
  await application('Conjugate gradients, 2,048 unknowns', 'solver', python, [n], () => solving);

  const sizes = { inputs: 64, hidden: 128, classes: 16, steps: 20 };
  const title = 'A network of 64, 128 and 16 units, 4,096 samples, 20 steps';
  await application(title, 'network', python, [4096, ...Object.values(sizes)], () => {
    const data = problem(cl, 4096, sizes);
    return () => train(cl, data, sizes);
  });
}
