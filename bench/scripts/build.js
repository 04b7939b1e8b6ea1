// Prints the milliseconds that one buildKernel takes. The argument says whether it must come from the cache.
import { EasyCL } from 'easycl';

const cl = EasyCL.create();
const start = performance.now();
const kernel = cl.buildKernel('kernels/square.cl', 'square');
const elapsed = performance.now() - start;

const result = [0];
kernel.in([3]).out(result).run1d(1);
if (result[0] !== 9 || String(kernel.program.fromCache) !== process.argv[2]) throw new Error('Wrong result');
console.log(elapsed);
