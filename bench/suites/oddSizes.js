import { check, compare, isEqual, target, timed } from '../harness.js';

const COUNT = 20;
const SOURCE = `kernel void doubled(global const float *x, global float *y) {
  size_t i = get_global_id(1) * get_global_size(0) + get_global_id(0);
  y[i] = 2 * x[i];
}`;

export default async function oddSizes({ cl }) {
  const kernel = cl.buildKernelFromString(SOURCE, 'doubled');
  const sample = (side) => {
    const values = new Float32Array(side * side).map((_, i) => i % 7);
    const [x, y, expected] = [cl.array(values), cl.arrayFloat(values.length), values.map((value) => 2 * value)];
    return () => {
      y.fill(0);
      cl.finish();
      const elapsed = timed(
        COUNT,
        () => kernel.in(x).out(y).run([side, side]),
        () => cl.finish(),
      );
      check(isEqual(y.read(), expected), `${side} x ${side}`);
      return (elapsed * 1e6) / values.length;
    };
  };
  const times = await compare(
    'A kernel that uses get_global_size, with no local size, for each work-item',
    { '1024 x 1024': sample(1024), '1001 x 1001': sample(1001) },
    { rounds: 31, unit: 'ns' },
  );
  target('1001 x 1001 / 1024 x 1024', times['1001 x 1001'] / times['1024 x 1024'], 'at most', 1.5);
}
