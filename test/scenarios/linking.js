// Units are compiled apart and linked.
import { EasyCL } from 'easycl';
import { done, same, unlessRefused } from './support/common.js';

const cl = EasyCL.create();
// Wine's OpenCL.dll has no clCompileProgram.
unlessRefused(
  process.platform === 'win32' || cl.device.platform.name === 'rusticl',
  'no linking',
  () => {
    const library = cl.compileFromString('int twice(int x) { return 2 * x; }');
    const main = cl.compileFromString('int twice(int); kernel void k(global int *x) { *x = twice(*x); }');
    const x = [21];
    cl.link([library, main]).kernel('k').inout(x).run1d(1);
    same(x, [42]);
  },
  /^UNSUPPORTED|^BUILD_FAILED.*Conflicting SPIR-V versions/s,
);
done();
