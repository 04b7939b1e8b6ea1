import { fromRoot } from '../harness.js';

const [STEPS_PER_CHECK, TOLERANCE] = [20, 2 ** -12];
const hotEdge = (n) => new Float32Array(n * n).fill(1, 0, n);

/** A plate of n x n with one hot edge, until no point changes by more than the tolerance in a step. */
export function heat(cl, n) {
  const program = cl.buildProgram(fromRoot('bench/applications/heat.cl'));
  const [diffuse, rowChange] = [program.kernel('diffuse'), program.kernel('row_change')];
  const start = hotEdge(n);

  function run() {
    let [u, next] = [cl.array(start), cl.array(start)];
    const change = new Float32Array(n);
    do {
      for (let step = 0; step < STEPS_PER_CHECK; step++) {
        diffuse.in(n).in(u).inout(next).run([n, n], [64, 4]);
        [u, next] = [next, u];
      }
      rowChange.in(n).in(u).in(next).out(change).run1d(n, 16);
    } while (Math.max(...change) > TOLERANCE);
    const result = u.read();
    u.dispose();
    next.dispose();
    return result;
  }
  return { run, expected: byLoops(n) };
}

function byLoops(n) {
  const { fround } = Math;
  let [u, next] = [hotEdge(n), hotEdge(n)];
  do {
    for (let step = 0; step < STEPS_PER_CHECK; step++) {
      for (let y = 1; y < n - 1; y++)
        for (let i = y * n + 1; i < (y + 1) * n - 1; i++)
          next[i] = 0.25 * fround(fround(fround(u[i - 1] + u[i + 1]) + u[i - n]) + u[i + n]);
      [u, next] = [next, u];
    }
  } while (u.some((value, i) => Math.abs(value - next[i]) > TOLERANCE));
  return u;
}
