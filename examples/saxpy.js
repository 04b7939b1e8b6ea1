// y = a * x + y twice over: with a kernel file, and in one line.
import { EasyCL, elementwise, sum } from 'easycl';

const cl = EasyCL.create();
const x = Float32Array.from({ length: 1000 }, (_, i) => i);
const y = new Float32Array(x.length);

cl.buildKernel(new URL('../kernels/saxpy.cl', import.meta.url), 'saxpy')
  .in(2)
  .in(x)
  .inout(y)
  .run1d(x.length, 64);
elementwise(cl, 'float a, const float *x, float *y', 'y[i] = a * x[i] + y[i]')(3, x, y);

console.log(`y[999] = ${y[999]}, sum = ${sum(cl, y)}`);
