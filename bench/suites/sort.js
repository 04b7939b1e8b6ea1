import { randomFillSync } from 'node:crypto';
import { sort, sum, topK } from 'easycl';
import { check, compare, isEqual, Mi, target, timed } from '../harness.js';

const N = 16 * Mi;

/** A contender that takes seconds is timed once. */
function once(name, elapsed) {
  console.log(`  ${`${name}, one sample`.padEnd(40)} ${elapsed.toFixed(0).padStart(9)}`);
  return elapsed;
}

async function selecting(cl, keys, sorted) {
  const [x, expected] = [cl.array(keys), sorted.slice(-10).reverse()];
  const times = await compare('topK of 10, 16 Mi resident floats', {
    topK: () => timed(1, () => check(isEqual(topK(cl, x, 10).values.read(), expected), 'the 10 largest')),
    sum: () => timed(1, () => sum(cl, x)),
  });
  target('topK of 10 / sum', times.topK / times.sum, 'at most', 2);
  x.dispose();
}

export default async function sorting({ cl, numpy, python }) {
  const inputs = { uint: randomFillSync(new Uint32Array(N)), float: new Float32Array(N).map(Math.random) };
  for (const [type, keys] of Object.entries(inputs)) {
    const [resident, expected] = [cl.buffer(keys.constructor, N), keys.slice()];
    const builtIn = timed(1, () => expected.sort());
    const contenders = {
      easycl() {
        resident.write(keys);
        const elapsed = timed(1, () => (sort(cl, resident), cl.finish()));
        check(isEqual(resident.read(), expected), `the sorted ${type} keys`);
        return elapsed;
      },
      NumPy: () => numpy.ask('sort', N, Number(type === 'float')),
    };
    const { easycl, NumPy } = await compare(`sort, 16 Mi resident ${type} keys`, contenders, { rounds: 4 });
    target(`sort ${type}: JavaScript / easycl`, once('TypedArray.prototype.sort', builtIn) / easycl, 'at least', 15);
    target(`sort ${type}: easycl / NumPy`, easycl / NumPy, 'at most', 1);
    if (type === 'float') await selecting(cl, keys, expected);
    if (type !== 'uint') continue;
    target(
      'sort: easycl / PyOpenCL',
      easycl / once('PyOpenCL', await python.ask('sorting.in_pyopencl', N)),
      'below',
      1,
    );
  }
}
