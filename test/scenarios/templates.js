// A template is rendered and built.
import { EasyCL, TemplatedKernel } from 'easycl';
import { done, range, same } from './support/common.js';

const source = `kernel void power(global {{type}} *x) {
  x[get_global_id(0)] = 1 {% for (let i = 0; i < n; i++) { %} * x[get_global_id(0)] {% } %};
}`;
const x = range(5);
new TemplatedKernel(EasyCL.create())
  .set({ type: 'int', n: 3 })
  .buildKernelFromString(source, 'power')
  .inout(x)
  .run1d(5);
same(
  x,
  range(5, (i) => i ** 3),
);
done();
