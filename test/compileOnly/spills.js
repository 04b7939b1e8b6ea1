// No kernel of a ready-made operation spills registers to memory. They have no checked copies.
import assert from 'node:assert/strict';
import * as easycl from 'easycl';
import { done, range } from '../scenarios/support/common.js';
import { assertNoSpills, kernelsBuiltBy } from './support/spills.js';

// The check must fire on a kernel that holds more values at once than a work-item has registers.
const loads = range(300, (i) => `float v${i} = x[${i} * get_global_size(0) + get_global_id(0)];`);
const stores = range(300, (i) => `x[get_global_id(0)] = v${299 - i};`);
const greedy = `kernel void greedy(volatile global float *x) { ${loads.join('\n')} ${stores.join('\n')} }`;
assert.ok(kernelsBuiltBy((cl) => cl.buildProgramFromString(greedy))[0].spilled > 0);

const N = 512 * 512;

function callAll(cl, Type) {
  const x = cl.buffer(Type, N);
  for (const name of ['sum', 'min', 'max', 'argmin', 'argmax', 'sort', 'argsort']) easycl[name](cl, x);
  easycl.sort(cl, x, { descending: true, values: cl.buffer(Type, N) });
  easycl.topK(cl, x, 10);
  easycl.dot(cl, x, x);
  for (const per of ['row', 'column']) for (const name of ['sum', 'argmax']) easycl[name](cl, x, { columns: 512, per });
  easycl.transpose(cl, x, cl.buffer(Type, N), { columns: 512 });
  easycl.evaluate(cl, 'max(x + x[column], 0)', { x }, { columns: 512 });
  for (const bins of [256, 4096, 1 << 16]) easycl.histogram(cl, x, { bins, min: 0, max: 100 });
  easycl.random(cl, x, { seed: 1 });
  if (Type !== Float32Array) return;
  easycl.random(cl, x, { seed: 1, distribution: 'normal' });
  for (const n of [512, 1]) easycl.matmul(cl, x, cl.arrayFloat(512 * n), cl.arrayFloat(512 * n), { m: 512, n, k: 512 });
}

for (const Type of [Uint8Array, Int32Array, Float32Array, BigInt64Array])
  assertNoSpills(
    Type.name,
    kernelsBuiltBy((cl) => callAll(cl, Type)),
  );
done();
