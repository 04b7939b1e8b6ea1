import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EasyCL } from 'easycl';
import { check, compare, fromRoot, scratch, target, timed } from '../harness.js';

function hitAmong(entries) {
  const cache = scratch();
  for (let n = 1; n < entries; n++) writeFileSync(join(cache, `bin-${String(n).padStart(64, '0')}.easycl`), 'filler');
  EasyCL.create({ cache }).buildProgram(fromRoot('kernels/saxpy.cl'));
  return () => {
    const cl = EasyCL.create({ cache });
    const elapsed = timed(1, () => check(cl.buildProgram(fromRoot('kernels/saxpy.cl')).fromCache, 'a cache hit'));
    cl.dispose();
    return elapsed;
  };
}

export default async function cache() {
  const times = await compare(
    'A hit on disk',
    { '10 entries': hitAmong(10), '10,000 entries': hitAmong(10_000) },
    { rounds: 101 },
  );
  target('hit: 10,000 entries / 10', times['10,000 entries'] / times['10 entries'], 'at most', 1.1);
}
