import { EasyCL } from 'easycl';

const cl = EasyCL.create();
const a = Float32Array.of(1, 2, 3, 4, 5);
const b = new Float32Array(a.length);

const file = new URL('../kernels/square.cl', import.meta.url);
cl.buildKernel(file, 'square').in(a).out(b).run1d(a.length);
console.log(b.join(' ')); // 1 4 9 16 25
