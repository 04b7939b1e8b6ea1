// Finds k clusters among random points of the unit square, by Lloyd's algorithm. The points never leave the device.
// Usage: node kmeans.js [points] [k] [steps]
import { EasyCL, elementwise, random, sum } from 'easycl';

const [n = 100_000, k = 4, steps = 20] = process.argv.slice(2).map(Number);
const cl = EasyCL.create();

// Adds each point to the totals of its nearest centre: x, y and a count.
const assign = elementwise(
  cl,
  'const float2 *points, float *errors, raw const float2 *centres, int k, raw float *totals',
  `int nearest = 0;
  for (int c = 1; c < k; c++)
    if (distance(points[i], centres[c]) < distance(points[i], centres[nearest])) nearest = c;
  const float2 offset = points[i] - centres[nearest];
  errors[i] = dot(offset, offset);
  easycl_atomic_add(&totals[3 * nearest], points[i].x);
  easycl_atomic_add(&totals[3 * nearest + 1], points[i].y);
  easycl_atomic_add(&totals[3 * nearest + 2], 1);`,
  { name: 'assign', preamble: '#include <easycl/atomic.h>' },
);

const [points, errors] = [cl.array(new Float32Array(2 * n)), cl.array(new Float32Array(n))];
const centres = new Float32Array(2 * k);
random(cl, points, { seed: 1 });
random(cl, centres, { seed: 2 });

for (let step = 0; step < steps; step++) {
  const totals = new Float32Array(3 * k);
  assign(points, errors, centres, k, totals);
  for (let c = 0; c < k; c++) {
    const [x, y, count] = totals.subarray(3 * c);
    if (count > 0) centres.set([x / count, y / count], 2 * c);
  }
}

for (let c = 0; c < k; c++) console.log(`centre ${centres[2 * c].toFixed(4)} ${centres[2 * c + 1].toFixed(4)}`);
console.log(`mean squared distance ${(sum(cl, errors) / n).toFixed(4)}`);
