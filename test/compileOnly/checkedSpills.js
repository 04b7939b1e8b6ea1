// An operation with the user's code has a checked copy, and neither it nor the kernel as written spills registers to memory.
import assert from 'node:assert/strict';
import { EasyCL, elementwise, evaluate, filter, reduction, scan } from 'easycl';
import { done } from '../scenarios/support/common.js';
import { assertNoSpills, kernelsBuiltBy } from './support/spills.js';

const unchecked = [];
process.on('warning', ({ code, message }) => code === 'EASYCL_UNCHECKED' && unchecked.push(message));

const SUM = { combine: 'a + b', identity: '0' };
const OPERATIONS = {
  elementwise: (cl, type, x) =>
    elementwise(cl, `${type} *x, raw const int *at`, 'x[i] += at[at[i]]')(x, cl.arrayInt(x.length)),
  reduction: (cl, type, x) => reduction(cl, { ...SUM, type, params: `const ${type} *x`, map: 'x[i]' })(x),
  'reduction per column'(cl, type, x) {
    const total = reduction(cl, { ...SUM, type, params: `const ${type} *x`, map: 'x[i]' });
    const lines = { columns: 64, per: 'column' };
    if (type !== 'half') return total.with(lines)(x);
    if (!globalThis.Float16Array) assert.throws(() => total.with(lines)(x), /Give an out of Uint16Array/);
    total.with({ ...lines, out: cl.buffer(Uint16Array, 64) })(x);
  },
  // It takes neither vectors nor halves.
  evaluate: (cl, type, x) =>
    evaluate(cl, 'x + x[at]', { x: type === 'half' ? cl.arrayFloat(x.length) : x, at: cl.arrayInt(x.length) }),
  scan: (cl, type, x) => scan(cl, { ...SUM, type })(x),
  filter: (cl, type, x) => filter(cl, { type, keep: type === 'float4' ? 'x.w > 0' : 'x > 0' })(x, x),
};
const ARRAYS = { uchar: Uint8Array, float: Float32Array, long: BigInt64Array, float4: Float32Array };
if (EasyCL.devices()[0].extensions.includes('cl_khr_fp16')) ARRAYS.half = Uint16Array;

for (const [type, Type] of Object.entries(ARRAYS)) {
  for (const [operation, call] of Object.entries(OPERATIONS)) {
    const kernels = kernelsBuiltBy((cl) => call(cl, type, cl.buffer(Type, 1 << 18)), { checked: true });
    const copies = kernels.filter(({ name }) => name.includes('checked'));
    assert.ok(copies.length > 0 && copies.length < kernels.length, `${operation} of ${type} has a checked copy`);
    assertNoSpills(`${operation} of ${type}`, kernels);
  }
}

// Warnings are delivered in a later turn.
await new Promise(setImmediate);
assert.deepEqual(unchecked, []);
done();
