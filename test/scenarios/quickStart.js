// The README's first program.
import { createRequire } from 'node:module';
import { EasyCL } from 'easycl';
import { done, same, squares } from './support/common.js';

const file = createRequire(import.meta.url).resolve('easycl/kernels/square.cl');
const [a, b] = [Float32Array.of(1, 2, 3, 4, 5), new Float32Array(5)];
EasyCL.create().buildKernel(file, 'square').in(a).out(b).run1d(a.length, 64);
same(b, squares(a));
done();
