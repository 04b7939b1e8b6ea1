// Prints how much peak memory grows during saxpy on 16 Mi floats, as a share of one array's size.
import { EasyCL } from 'easycl';
import { peakGrowth } from './peakGrowth.js';

const n = 2 ** 24;
const kernel = EasyCL.create().buildKernel('kernels/saxpy.cl', 'saxpy');
const [x, y] = [new Float32Array(n).fill(1), new Float32Array(n).fill(1)];
kernel
  .in(0)
  .in(x.subarray(0, 2 ** 17))
  .inout(y.subarray(0, 2 ** 17))
  .run1d(2 ** 17, 64);

const growth = peakGrowth(() => kernel.in(2).in(x).inout(y).run1d(n, 64));
if (y.some((value) => value !== 3)) throw new Error('Wrong result');
console.log(growth / x.byteLength);
