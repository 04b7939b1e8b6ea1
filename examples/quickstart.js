import { EasyCL } from 'easycl';

const cl = EasyCL.create();
const square = cl.kernel`
  kernel void square(global const float *x, global float *y) {
    size_t i = get_global_id(0);
    y[i] = x[i] * x[i];
  }`;

const a = Float32Array.of(1, 2, 3, 4, 5);
const b = new Float32Array(a.length);
square.in(a).out(b).run1d(a.length);

console.log(b.join(' ')); // 1 4 9 16 25
