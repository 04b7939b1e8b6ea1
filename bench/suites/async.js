import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { check, compare, fromRoot, runNode, scratch, target, timed } from '../harness.js';
import { longestStall } from '../stall.js';

export default async function async({ cl }) {
  const spin = cl.buildKernel(fromRoot('bench/spin.cl'), 'spin');
  const state = new Uint32Array(1);
  const launch = (steps) => spin.in(steps).inout(state.fill(0));
  launch(1).run1d(1);
  const perSecond = Math.round(1e8 / (timed(1, () => launch(1e8).run1d(1)) / 1000));

  const file = join(scratch(), 'cold.cl');
  writeFileSync(file, 'typedef float real; kernel void k(global real *x) { *x = 7; }');
  const cold = () => ({ EASYCL_CACHE_DIR: scratch(), POCL_CACHE_DIR: scratch() });
  const stalls = await compare(
    'Longest gap between ticks of a 1 ms timer',
    {
      'with nothing running': () => longestStall(() => new Promise((resolve) => setTimeout(resolve, 1000))),
      'during a one-second kernel': () => longestStall(() => launch(perSecond).run1dAsync(1)),
      'during a cold build, in a new process': () => Number(runNode('bench/scripts/buildAsync.js', [file], cold())),
    },
    { rounds: 4 },
  );
  for (const name of Object.keys(stalls).slice(1)) target(`stall ${name}, ms`, stalls[name], 'below', 10);

  for (const [what, steps, count] of [
    ['an empty kernel', 1, 500],
    ['a 0.3 ms kernel', Math.round(perSecond * 3e-4), 100],
  ]) {
    launch(steps).run1d(1);
    const [expected] = state;
    const times = await compare(
      `One launch of ${what}, with its result`,
      {
        blocking: () => timed(count, () => launch(steps).run1d(1)),
        awaited: async () => {
          const start = performance.now();
          for (let call = 0; call < count; call++) await launch(steps).run1dAsync(1);
          check(state[0] === expected, 'an awaited launch');
          return (performance.now() - start) / count;
        },
      },
      { rounds: 21, unit: 'µs' },
    );
    target(`${what}: awaited / blocking`, times.awaited / times.blocking, 'at most', 2);
  }
}
