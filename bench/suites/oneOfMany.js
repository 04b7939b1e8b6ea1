import { compare, runNode, scratch, target } from '../harness.js';

/** The driver's own cache is always cold. */
const run = (fromCache, env) =>
  Number(runNode('bench/scripts/oneOfMany.js', [String(fromCache)], { POCL_CACHE_DIR: scratch(), ...env }));

export default async function oneOfMany() {
  let filled;
  const times = await compare(
    'Building and running one kernel of 60, in a new process',
    {
      'cache off': () => run(false, { EASYCL_NO_CACHE: '1' }),
      'a miss': () => run(false, { EASYCL_CACHE_DIR: (filled = scratch()) }),
      'the next process': () => run(true, { EASYCL_CACHE_DIR: filled }),
    },
    { rounds: 3 },
  );
  target('one kernel of 60: a miss / cache off', times['a miss'] / times['cache off'], 'at most', 1.5);
}
