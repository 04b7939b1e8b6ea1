// A kernel with too much local memory is refused, from source and from the cache, and one that fits runs.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, same } from './support/common.js';

const kernel = (name, count) => `kernel void ${name}(global int *y) {
  local int t[${count}];
  t[y[0]] = 7; barrier(CLK_LOCAL_MEM_FENCE); y[0] = t[y[1]];
}`;
for (const fromCache of [false, true]) {
  const cl = EasyCL.create();
  const program = cl.buildProgramFromString(kernel('fits', 256) + kernel('hog', cl.device.localMemorySize));
  assert.equal(program.fromCache, fromCache);
  const y = Int32Array.of(3, 3);
  assert.throws(() => program.kernel('hog').inout(y).run1d(1, 1), { code: 'LIMIT_EXCEEDED' });
  program.kernel('fits').inout(y).run1d(1, 1);
  same(y, [7, 3]);
  assert.equal(program.kernel('fits').limits.localMemorySize, 1024);
  cl.dispose();
}
done();
