// Trains a classifier with one hidden layer, by gradient descent on the whole batch.
// Usage: node network.js [samples] [steps]
import { fileURLToPath } from 'node:url';
import { EasyCL, evaluate, matmul, max, sum } from 'easycl';

/** `x` has a row of `inputs` floats for each label. `w1` and `w2` are the weights, which change. Gives the last step's loss. */
export function train(cl, { x, labels, w1, w2 }, { inputs, hidden, classes, steps, rate = 0.5 }) {
  const n = labels.length;
  const [b1, b2] = [cl.arrayFloat(hidden), cl.arrayFloat(classes)];
  const [h, dh, p, dp] = [hidden, hidden, classes, classes].map((columns) => cl.arrayFloat(n * columns));
  const perRow = { columns: classes, per: 'row' };
  const descend = (w, b, from, d, m, columns) => {
    matmul(cl, from, d, w, { m, n: columns, k: n, transposeA: true, alpha: -rate, beta: 1 });
    evaluate(cl, 'b - rate * db', { b, rate, db: sum(cl, d, { columns, per: 'column' }) }, { out: b });
  };
  for (let step = 0; step < steps; step++) {
    matmul(cl, x, w1, h, { m: n, n: hidden, k: inputs });
    evaluate(cl, 'max(h + b1[column], 0)', { h, b1 }, { columns: hidden, out: h });
    matmul(cl, h, w2, p, { m: n, n: classes, k: hidden });
    evaluate(cl, 'p + b2[column]', { p, b2 }, { columns: classes, out: p });
    evaluate(cl, 'exp(p - top[row])', { p, top: max(cl, p, perRow) }, { columns: classes, out: p });
    evaluate(cl, 'p / total[row]', { p, total: sum(cl, p, perRow) }, { columns: classes, out: p });

    evaluate(cl, '(p - (labels[row] == column)) / n', { p, labels, n }, { columns: classes, out: dp });
    matmul(cl, dp, w2, dh, { m: n, n: hidden, k: classes, transposeB: true });
    evaluate(cl, 'h > 0 ? dh : 0', { h, dh }, { out: dh });
    descend(w2, b2, h, dp, hidden, classes);
    descend(w1, b1, x, dh, inputs, hidden);
  }
  return sum(cl, evaluate(cl, '-log(p[i * classes + labels])', { p, classes, labels })) / n;
}

/** Made-up data, in which the input with the label's number stands out, and small weights to start from. */
export function problem(cl, n, { inputs, hidden, classes }) {
  const noise = (length, scale) => Float32Array.from({ length }, (_, i) => scale * Math.sin(i * i + length));
  const labels = Int32Array.from({ length: n }, (_, row) => row % classes);
  const x = noise(n * inputs, 1).map((value, i) => value + 2 * (i % inputs === labels[Math.floor(i / inputs)]));
  const [w1, w2] = [noise(inputs * hidden, 0.1), noise(hidden * classes, 0.1)];
  return { x: cl.array(x), labels: cl.array(labels), w1: cl.array(w1), w2: cl.array(w2) };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [n = 4096, steps = 50] = process.argv.slice(2).map(Number);
  const cl = EasyCL.create();
  const sizes = { inputs: 8, hidden: 6, classes: 4, steps };
  console.log(`loss ${train(cl, problem(cl, n, sizes), sizes).toFixed(5)}`);
}
