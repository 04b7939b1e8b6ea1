// Solves A x = b by conjugate gradients. The scalars stay on the device, so the loop waits only to test for convergence.
// Usage: node solver.js [n]
import { fileURLToPath } from 'node:url';
import { dot, EasyCL, evaluate, matmul } from 'easycl';

/** `a` is a symmetric, positive definite matrix on the device. */
export function solve(cl, a, b, tolerance = 1e-4) {
  const n = b.length;
  const [x, r, p, q] = [cl.arrayFloat(n), cl.array(b), cl.array(b), cl.arrayFloat(n)];
  let [rr, next] = [cl.arrayFloat(1), cl.arrayFloat(1)];
  const pq = cl.arrayFloat(1);
  dot(cl, r, r, { out: rr });
  for (let step = 0; step % 5 > 0 || rr.get(0) > tolerance ** 2; step++) {
    matmul(cl, a, p, q, { m: n, n: 1, k: n });
    dot(cl, p, q, { out: pq });
    evaluate(cl, 'x + rr / pq * p', { x, rr, pq, p }, { out: x });
    evaluate(cl, 'r - rr / pq * q', { r, rr, pq, q }, { out: r });
    dot(cl, r, r, { out: next });
    evaluate(cl, 'r + next / rr * p', { r, next, rr, p }, { out: p });
    [rr, next] = [next, rr];
  }
  return x.read();
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const n = Number(process.argv[2] ?? 1024);
  const cl = EasyCL.create();
  const a = evaluate(cl, '1 / (1 + abs(row - column))', {}, { columns: n, out: cl.arrayFloat(n * n) });
  const b = Float32Array.from({ length: n }, (_, i) => Math.sin(i * i));
  console.log(solve(cl, a, b).subarray(0, 8).join(' '));
}
