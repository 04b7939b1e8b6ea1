// One launch over every device, against plain loops.
import { DeviceGroup, EasyCL } from 'easycl';
import { done, range, same, SQUARE, squares } from './support/common.js';

const group = DeviceGroup.create(EasyCL.devices());
const x = Float32Array.from(range(50_001, (i) => i % 1000));
const y = new Float32Array(x.length);
group.buildKernelFromString(SQUARE, 'square').in(x).out(y).run1d(x.length, 64);
same(y, squares(x));

const add = group.buildKernelFromString(
  'kernel void add(global float *x, global float *y) { int i = get_global_id(0); if (i > 0) y[i] += x[i - 1]; }',
  'add',
);
await add.in(x).inout(y).run1dAsync(x.length, 64);
same(
  y,
  range(x.length, (i) => x[i] ** 2 + (x[i - 1] ?? 0)),
);
group.dispose();
done();
