import { fromRoot } from '../harness.js';
import { withNoise } from './data.js';

const [K, PARTS] = [16, 64];

/** `sums` has three sums and a count for each cluster, once for each part of the points. */
function moveCentres(centres, sums) {
  const totals = new Int32Array(K * 4);
  for (let i = 0; i < sums.length; i++) totals[i % totals.length] += sums[i];
  for (let c = 0; c < K; c++)
    for (let d = 0; d < 3; d++) centres[3 * c + d] = totals[4 * c + d] / Math.max(totals[4 * c + 3], 1);
}

/** The clusters of n colours, on host arrays throughout. */
export function kmeans(cl, n, iterations) {
  const program = cl.buildProgram(fromRoot('bench/applications/kmeans.cl'));
  const [assign, accumulate] = [program.kernel('assign'), program.kernel('accumulate')];
  const points = withNoise(new Int32Array(n * 3));
  const [labels, sums] = [new Int32Array(n), new Int32Array(PARTS * K * 4)];

  function run() {
    const centres = points.slice(0, K * 3);
    for (let iteration = 0; iteration < iterations; iteration++) {
      assign.in(K).in(points).in(centres).out(labels).run1d(n, 64);
      accumulate
        .in(K)
        .in(n / PARTS)
        .in(points)
        .in(labels)
        .out(sums)
        .run1d(PARTS, 8);
      moveCentres(centres, sums);
    }
    return labels;
  }
  return { run, expected: byLoops(points, n, iterations) };
}

function byLoops(points, n, iterations) {
  const [centres, labels] = [points.slice(0, K * 3), new Int32Array(n)];
  for (let iteration = 0; iteration < iterations; iteration++) {
    const sums = new Int32Array(K * 4);
    for (let i = 0; i < n; i++) {
      for (let c = 0, least = Infinity; c < K; c++) {
        let distance = 0;
        for (let d = 0; d < 3; d++) distance += (points[3 * i + d] - centres[3 * c + d]) ** 2;
        if (distance >= least) continue;
        least = distance;
        labels[i] = c;
      }
      for (let d = 0; d < 4; d++) sums[4 * labels[i] + d] += d < 3 ? points[3 * i + d] : 1;
    }
    moveCentres(centres, sums);
  }
  return labels;
}
