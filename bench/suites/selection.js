import { argmin, filter, histogram, sum } from 'easycl';
import { check, compare, isEqual, Mi, target, timed } from '../harness.js';

const [N, COUNT, BINS] = [16 * Mi, 2, 256];

function argminLoop(x) {
  let best = 0;
  for (let i = 1, least = x[0]; i < x.length; i++) if (x[i] < least) least = x[(best = i)];
  return best;
}

function filterLoop(x, y, limit) {
  let count = 0;
  for (let i = 0; i < x.length; i++) if (x[i] > limit) y[count++] = x[i];
  return count;
}

function histogramLoop(x) {
  const counts = new Uint32Array(BINS);
  for (let i = 0; i < x.length; i++) if (x[i] >= 0 && x[i] <= 1) counts[Math.min((x[i] * BINS) | 0, BINS - 1)]++;
  return counts;
}

export default async function selection({ cl, python }) {
  const [x, y] = [new Float32Array(N).map(Math.random), new Float32Array(N)];
  const [dx, dy] = [cl.array(x), cl.arrayFloat(N)];
  const checked = (isRight, action) => () => timed(COUNT, () => check(isRight(action()), 'a selection'));
  const race = async (task, title, isRight, easycl, loop, more = {}) => {
    const ways = {
      easycl: checked(isRight, easycl),
      ...more,
      PyOpenCL: () => python.ask(`selection.${task}`, N, 1),
      NumPy: () => python.ask(`selection.${task}_numpy`, N, 1),
      'JavaScript loop': checked(isRight, loop),
    };
    const times = await compare(`${title}, 16 Mi resident floats`, ways, { rounds: 4 });
    target(`${task}: easycl / PyOpenCL`, times.easycl / times.PyOpenCL, 'below', 1);
    return times;
  };

  const least = argminLoop(x);
  const summing = {
    sum: checked(
      (total) => Math.abs(total / N - 0.5) < 0.01,
      () => sum(cl, dx),
    ),
  };
  let times = await race(
    'argmin',
    'argmin',
    (at) => at === least,
    () => argmin(cl, dx),
    () => argminLoop(x),
    summing,
  );
  target('argmin / sum', times.easycl / times.sum, 'at most', 1.5);

  const [above, kept] = [
    filter(cl, { type: 'float', params: 'float limit', keep: 'x > limit' }),
    filterLoop(x, y, 0.5),
  ];
  times = await race(
    'filter',
    'filter, half kept',
    (count) => count === kept,
    () => above(dx, dy, 0.5),
    () => filterLoop(x, y, 0.5),
  );
  check(isEqual(dy.read(), y), 'the kept elements');
  target('filter: JavaScript loop / easycl', times['JavaScript loop'] / times.easycl, 'at least', 5);

  const expected = histogramLoop(x);
  const counting = () => histogram(cl, dx, { bins: BINS, min: 0, max: 1 }).read();
  times = await race(
    'histogram',
    'histogram, 256 bins',
    (counts) => isEqual(counts, expected),
    counting,
    () => histogramLoop(x),
  );
  target('histogram: JavaScript loop / easycl', times['JavaScript loop'] / times.easycl, 'at least', 2);
}
