import { elementwise, sum, transpose } from 'easycl';
import { check, compare, isEqual, Mi, target, timed } from '../harness.js';

const [N, COUNT] = [16 * Mi, 3];
const MATRICES = { tall: 16, square: 4096, wide: 256 * 1024 };

export default async function rows({ cl }) {
  const host = new Float32Array(N).map((_, i) => i % 7);
  const [x, y] = [cl.array(host), cl.arrayFloat(N)];
  const copy = elementwise(cl, 'const float *x, float *y', 'y[i] = x[i]');
  const sample = (action) => () => timed(COUNT, () => (action(), cl.finish()));

  for (const [name, columns] of Object.entries(MATRICES)) {
    const height = N / columns;
    const expected = { row: new Float32Array(height), column: new Float32Array(columns), turned: new Float32Array(N) };
    for (let row = 0, i = 0; row < height; row++) {
      for (let column = 0; column < columns; column++, i++) {
        expected.row[row] += host[i];
        expected.column[column] += host[i];
        expected.turned[column * height + row] = host[i];
      }
    }
    const out = { row: cl.arrayFloat(height), column: cl.arrayFloat(columns), turned: cl.arrayFloat(N) };
    const times = await compare(
      `A ${name} matrix, ${height} x ${columns} resident floats`,
      {
        sum: sample(() => sum(cl, x)),
        'sums of rows': sample(() => sum(cl, x, { columns, per: 'row', out: out.row })),
        'sums of columns': sample(() => sum(cl, x, { columns, per: 'column', out: out.column })),
        copy: sample(() => copy(x, y)),
        transpose: sample(() => transpose(cl, x, out.turned, { columns })),
      },
      { rounds: 10 },
    );
    for (const [result, array] of Object.entries(out)) {
      check(isEqual(array.read(), expected[result]), `${name}: ${result}`);
      array.dispose();
    }
    for (const sums of ['sums of rows', 'sums of columns'])
      target(`${sums} / sum, ${name}`, times[sums] / times.sum, 'at most', 1.3);
    target(`transpose / copy, ${name}`, times.transpose / times.copy, 'at most', 3);
  }
  for (const array of [x, y]) array.dispose();
}
