// Programs go to the cache and come back, many times in one process and on both servers.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';

for (const round of range(30)) {
  const cl = EasyCL.create({ device: round % 2 });
  for (const step of range(3)) {
    const program = cl.buildProgramFromString(`kernel void add(global int *x) { x[get_global_id(0)] += ${step}; }`);
    assert.equal(program.fromCache, round > 0);
    const x = Int32Array.of(1, 2);
    program.kernel('add').inout(x).run1d(2);
    same(x, [1 + step, 2 + step]);
  }
  cl.dispose();
}
done();
