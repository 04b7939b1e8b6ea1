import { check, compare, isEqual, Mi, target, timed } from '../harness.js';

const [SIDE, N, COUNT] = [4096, 16 * Mi, 3];
const SOURCE = `
kernel void plain(global float *a, global float *b, global float *c) {
  int i = get_global_id(0);
  c[i] = a[i] + b[i];
}
float added(global float *a, global float *b, int i) { return a[i] + b[i]; }
kernel void helper(global float *a, global float *b, global float *c) {
  int i = get_global_id(0);
  c[i] = added(a, b, i);
}
kernel void rows(global float *a, global float *b, global float *c) {
  int x = get_global_id(0), start = get_global_id(1) * ${SIDE};
  global float *rowA = a + start;
  global float *rowB = b + start;
  global float *rowC = c + start;
  rowC[x] = rowA[x] + rowB[x];
}`;

export default async function noConst({ cl }) {
  const program = cl.buildProgramFromString(SOURCE);
  const [a, b] = [7, 5].map((period) => new Float32Array(N).map((_, i) => i % period));
  const [c, expected] = [new Float32Array(N), a.map((value, i) => value + b[i])];
  const resident = [a, b, c].map((array) => cl.wrap(array).copyToDevice());
  for (const [what, name, ...sizes] of [
    ['no const', 'plain', [N], [256]],
    ['a helper', 'helper', [N], [256]],
    ['row pointers', 'rows', [SIDE, SIDE], [256, 1]],
  ]) {
    const kernel = program.kernel(name);
    const sample =
      ([x, y, sum]) =>
      () => {
        sum.fill(0);
        cl.finish();
        const elapsed = timed(COUNT, () => {
          kernel
            .in(x)
            .in(y)
            .out(sum)
            .run(...sizes);
          cl.finish();
        });
        check(isEqual(sum.copyToHost?.().host ?? sum, expected), what);
        return elapsed;
      };
    const times = await compare(`c = a + b with ${what}, 16 Mi floats`, {
      'host arrays': sample([a, b, c]),
      'kernel alone': sample(resident),
    });
    target(`${what}: host arrays / kernel alone`, times['host arrays'] / times['kernel alone'], 'at most', 1.1);
  }
  for (const wrapper of resident) wrapper.dispose();
}
