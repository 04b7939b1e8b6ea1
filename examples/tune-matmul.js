// Finds the fastest tiling for a matrix product. A second run gets the winner from the cache.
// Usage: node examples/tune-matmul.js [size] [trials]
import { EasyCL, tune } from 'easycl';

const [n = 256, trials = 12] = process.argv.slice(2).map(Number);
const cl = EasyCL.create();
const [a, b] = [3, 5].map((period) => Float32Array.from({ length: n * n }, (_, i) => (i % period) - 1));
const [deviceA, deviceB, c] = [cl.array(a), cl.array(b), cl.arrayFloat(n * n)];

function multiplyOnHost() {
  const product = new Float32Array(n * n);
  for (let i = 0; i < n; i++)
    for (let d = 0; d < n; d++) for (let j = 0; j < n; j++) product[i * n + j] += a[i * n + d] * b[d * n + j];
  return [product];
}

const result = await tune.async(cl, {
  file: new URL('../kernels/matmul.cl', import.meta.url),
  kernel: 'matmul',
  values: { rows: [8, 4], width: [16, 4], groupX: [2, 16], groupY: [16, 4], depth: [0, 16] },
  launch: (kernel, { values: { rows, width } }) =>
    kernel
      .in(n)
      .in(n)
      .in(n)
      .in(deviceA)
      .in(deviceB)
      .out(c)
      .run([Math.ceil(n / width), Math.ceil(n / rows)], { roundUp: true }),
  outputs: [c],
  reference: multiplyOnHost,
  strategy: 'descent',
  budget: { trials },
  key: `size ${n}`,
});

console.log(result);
console.log(`Best${result.fromCache ? ', from the cache' : ''}:`, result.best.values);
