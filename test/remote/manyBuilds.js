// Programs go to the cache and come back, many times in one process and on both servers.
import { EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';

for (const device of [0, 0, 1]) {
  const cl = EasyCL.create({ device });
  for (const step of range(3)) {
    const source = `kernel void add(global int *x) { x[get_global_id(0)] += ${step}; }`;
    const x = Int32Array.of(1, 2);
    cl.buildKernelFromString(source, 'add').inout(x).run1d(2);
    same(x, [1 + step, 2 + step]);
  }
  cl.dispose();
}
done();
