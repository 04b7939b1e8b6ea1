// The driver's binary of a linked program has no code. So it is not stored, and the next process does not crash on it.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, same } from '../scenarios/support/common.js';

for (const factor of [2, 3, 2, 3]) {
  const cl = EasyCL.create();
  const library = cl.compileFromString(`int scale(int x) { return ${factor} * x; }`);
  const main = cl.compileFromString('int scale(int); kernel void k(global int *x) { *x = scale(*x); }');
  const [program, x] = [cl.link([library, main]), [7]];
  program.kernel('k').inout(x).run1d(1);
  same([x[0], program.fromCache, cl.cacheStats.repairs], [7 * factor, false, 0]);
  assert.throws(() => program.getBinary(), { code: 'UNSUPPORTED', message: /gives no binary/ });
}
done();
