// Prints the milliseconds from buildKernel to exit, for one kernel from a source of 60, which is run once.
// The argument says whether it must come from the cache.
import { EasyCL } from 'easycl';

const kernels = Array.from(
  { length: 60 },
  (_, n) => `kernel void k${n}(global float *y) { int i = get_global_id(0); y[i] = cos(y[i]) * ${n}; }`,
);
const cl = EasyCL.create();
const start = performance.now();
const kernel = cl.buildKernelFromString(kernels.join('\n'), 'k30');
const y = new Float32Array(64);
kernel.inout(y).run1d(64);
if (y.some((value) => Math.abs(value - 30) > 1e-4) || String(kernel.program.fromCache) !== process.argv[2])
  throw new Error('Wrong result');
cl.dispose();
process.on('exit', () => console.log(performance.now() - start));
