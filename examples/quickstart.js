import { EasyCL } from 'easycl';

const cl = EasyCL.create();
const a = Float32Array.of(1, 2, 3, 4, 5);
const b = new Float32Array(a.length);

cl.buildKernel('kernels/square.cl', 'square').in(a).out(b).run1d(a.length, 64);

console.log(b.join(' ')); // 1 4 9 16 25
