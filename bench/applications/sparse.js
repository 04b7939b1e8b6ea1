import { fromRoot } from '../harness.js';
import { withNoise } from './data.js';

const PER_ROW = 16;
const kernelOf = (cl, name) => cl.buildKernel(fromRoot('bench/applications/sparse.cl'), name);
const resident = (cl, arrays) =>
  Object.fromEntries(Object.entries(arrays).map(([name, array]) => [name, cl.array(array)]));

/** A resident matrix with 16 entries in each row, within 256 columns of the diagonal, times a vector. */
export function product(cl, rows) {
  const kernel = kernelOf(cl, 'product');
  const starts = Int32Array.from({ length: rows + 1 }, (_, row) => row * PER_ROW);
  const columns = withNoise(new Int32Array(rows * PER_ROW)).map((step, k) => (Math.floor(k / PER_ROW) + step) % rows);
  const [values, x] = [columns.length, rows].map((length) => withNoise(new Float32Array(length)));
  const [y, expected] = [new Float32Array(rows), new Float32Array(rows)];
  columns.forEach((column, k) => (expected[Math.floor(k / PER_ROW)] += values[k] * x[column]));
  const bound = kernel.args({ ...resident(cl, { starts, columns, values, x }), y }).bind();
  return { run: () => (bound.run1d(rows, 64), y), expected };
}

/** Moves each of n resident elements to a place of its own. n is a power of two. */
export function scatter(cl, n) {
  const kernel = kernelOf(cl, 'scatter');
  const index = Int32Array.from({ length: n }, (_, i) => Math.imul(i, 2654435761) & (n - 1));
  const [x, y, expected] = [withNoise(new Float32Array(n)), new Float32Array(n), new Float32Array(n)];
  index.forEach((to, i) => (expected[to] = x[i]));
  const bound = kernel.args({ ...resident(cl, { index, x }), y }).bind();
  return { run: () => (bound.run1d(n, 64), y), expected };
}
