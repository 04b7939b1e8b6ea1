// Prints what easycl adds to a cold buildKernel, the front end included, as a share of the driver's time.
import { EasyCL } from 'easycl';
import { wrapDriverCalls } from '../../scripts/wrapKoffi.js';

let inDriver = 0;
wrapDriverCalls((_, native) => (...values) => {
  const start = performance.now();
  const result = native(...values);
  inDriver += performance.now() - start;
  return result;
});

const cl = EasyCL.create();
const [start, before] = [performance.now(), inDriver];
const kernel = cl.buildKernel(process.argv[2], process.argv[3]);
const elapsed = performance.now() - start;
if (kernel.program.fromCache || !kernel.parameters.some(({ mayRead }) => !mayRead)) throw new Error('Not read');
console.log(elapsed / (inDriver - before) - 1);
