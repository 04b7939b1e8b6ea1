// One launch over every device, against plain loops.
import { DeviceGroup, EasyCL, struct } from 'easycl';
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
// Slices of structs, the whole launch's ids, and strided writes.
const Cell = struct({ tag: 'uchar', group: 'uint' });
const source = `${Cell.declaration('Cell')}
  kernel void spread(global Cell *cells, global uint *rows) {
    size_t i = get_global_id(0);
    cells[i].group = get_group_id(0);
    for (int j = 0; j < 3; j++) rows[i + j * get_global_size(0)] = i + j;
  }`;
const [cells, rows] = [Cell.array(2048), new Uint32Array(3 * 2048)];
group.buildKernelFromString(source, 'spread').out(cells).out(rows).run1d(2048, 8);
same(
  [...cells].map((cell) => cell.group),
  range(2048, (i) => i >> 3),
);
same(
  rows,
  range(3 * 2048, (i) => (i % 2048) + (i >> 11)),
);
group.dispose();
done();
