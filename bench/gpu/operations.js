// Usage: operations.js elements [name ...]
// Runs the operations' gpu shapes on Oclgrind, and checks their results. After the lines that counts.cpp prints for an
// operation's launches comes one with its name and its number of elements.
import { writeSync } from 'node:fs';
import { argmin, EasyCL, elementwise, filter, histogram, matmul, scan, sort, sum, topK, transpose } from 'easycl';
import { check, isEqual } from '../harness.js';

const cl = EasyCL.create({ cache: false });
const gpu = { shape: 'gpu' };

/** Repeatable 32-bit values, spread evenly. */
function noise(n) {
  const mix = (value, factor) => Math.imul(value ^ (value >>> 16), factor);
  return Uint32Array.from({ length: n }, (_, i) => mix(mix(mix(i + 1, 2654435761), 2246822519), 3266489917));
}
const fractions = (n) => Float32Array.from(noise(n), (value) => (value >>> 8) / 2 ** 24);

const inBins = (bins) => (n) => {
  const [x, expected] = [fractions(n), new Uint32Array(bins)];
  for (const value of x) expected[Math.floor(value * bins)]++;
  return isEqual(histogram(cl, x, { ...gpu, bins, min: 0, max: 1 }), expected);
};

/** A square matrix of up to n elements times a vector. */
const timesVector = (transposeA) => (n) => {
  const side = Math.floor(Math.sqrt(n));
  const [a, b] = [side ** 2, side].map((length) => Float32Array.from(noise(length), (value) => value >>> 29));
  const [c, expected] = [new Float32Array(side), new Float32Array(side)];
  for (let i = 0; i < side; i++)
    for (let d = 0; d < side; d++) expected[i] += a[transposeA ? d * side + i : i * side + d] * b[d];
  matmul(cl, a, b, c, { ...gpu, m: side, n: 1, k: side, transposeA });
  return isEqual(c, expected);
};

const sumsOf = (per, columns) => (n) => {
  const x = Float32Array.from(noise(n - (n % columns)), (value) => value % 7);
  const expected = new Float32Array(per === 'row' ? x.length / columns : columns);
  x.forEach((value, i) => (expected[per === 'row' ? Math.floor(i / columns) : i % columns] += value));
  return isEqual(sum(cl, x, { ...gpu, columns, per }), expected);
};

/** Each runs on n elements, and says whether its result is right. */
const OPERATIONS = {
  elementwise(n) {
    const [x, y] = [noise(n), noise(n)];
    elementwise(cl, 'uint a, const uint *x, uint *y', 'y[i] += a * x[i]', gpu)(2, x, y);
    return y.every((value, i) => value === (3 * x[i]) >>> 0);
  },
  sum(n) {
    const x = noise(n);
    return sum(cl, x, gpu) === x.reduce((a, b) => a + b);
  },
  'sums of rows of 8': sumsOf('row', 8),
  'sums of rows of 256': sumsOf('row', 256),
  'sums of 8 columns': sumsOf('column', 8),
  'sums of 256 columns': sumsOf('column', 256),
  transpose(n) {
    const rows = Math.floor(n / 256);
    const [x, y] = [noise(rows * 256), new Uint32Array(rows * 256)];
    transpose(cl, x, y, { ...gpu, columns: 256 });
    return y.every((value, i) => value === x[(i % rows) * 256 + Math.floor(i / rows)]);
  },
  argmin(n) {
    const x = noise(n);
    return argmin(cl, x, gpu) === x.indexOf(x.reduce((a, b) => Math.min(a, b)));
  },
  scan(n) {
    const [x, y] = [noise(n), new Uint32Array(n)];
    scan(cl, { ...gpu, type: 'uint', combine: 'a + b', identity: '0' })(x, y);
    return y.every((value, i) => value === ((y[i - 1] ?? 0) + x[i]) >>> 0);
  },
  filter(n) {
    const [x, y] = [fractions(n), new Float32Array(n)];
    const kept = filter(cl, { ...gpu, type: 'float', keep: 'x < 0.5f' })(x, y);
    return isEqual(
      y.subarray(0, kept),
      x.filter((value) => value < 0.5),
    );
  },
  'matrix times vector': timesVector(false),
  'vector times matrix': timesVector(true),
  'histogram, 256 bins': inBins(256),
  'histogram, 4,096 bins': inBins(4096),
  topK(n) {
    const x = fractions(n);
    return isEqual(topK(cl, x, 10, gpu).values, x.toSorted().reverse().subarray(0, 10));
  },
  sort(n) {
    const keys = noise(n);
    sort(cl, keys, gpu);
    return isEqual(keys, noise(n).sort());
  },
};

const [n, chosen] = [Number(process.argv[2]), process.argv.slice(3)];
for (const name of chosen.length > 0 ? chosen : Object.keys(OPERATIONS)) {
  check(OPERATIONS[name](n), name);
  writeSync(1, `${JSON.stringify({ name, elements: n })}\n`);
}
