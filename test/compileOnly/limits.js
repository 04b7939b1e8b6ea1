// What does not fit the GPU is refused with its limit, where the driver would pass it on or give a bare status.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done } from '../scenarios/support/common.js';

const cl = EasyCL.create();
const y = cl.buffer(Int32Array, 4096);
const build = (source) => cl.buildKernelFromString(source, 'k');
const withLocal = (length) => `kernel void k(global int *y) {
  local int t[${length}];
  t[y[get_global_id(0)]] = get_local_id(0);
  barrier(CLK_LOCAL_MEM_FENCE);
  y[get_global_id(0)] = t[y[get_global_id(0)] + 1];
}`;

assert.throws(() => build(withLocal(40000)).inout(y).run1d(64, 64), { code: 'LIMIT_EXCEEDED', message: /local/ });

for (const attribute of ['', '__attribute__((reqd_work_group_size(1024, 1, 1)))']) {
  const kernel = build(`${attribute} ${withLocal(1024)}`);
  const launch = () => kernel.inout(y).run1d(1024, 1024);
  const most = kernel.limits.maxWorkGroupSize;
  if (attribute && most >= 1024) launch();
  else assert.throws(launch, { code: 'INVALID_SIZE', message: new RegExp(`allows ${most} work-items`) });
}

if (cl.device.vendor.startsWith('Intel')) {
  const [empty, refusal] = [build('kernel void k() {}'), { code: 'INVALID_SIZE', message: /reach past 4294967295/ }];
  assert.throws(() => empty.run1d(2 ** 32 + 256), refusal);
  assert.throws(() => empty.run1d(256, { offset: 2 ** 32 }), refusal);
  const deep = 'kernel void k(global int *y) { int t[2000000]; t[y[0]] = 1; y[1] = t[y[2]]; }';
  assert.throws(() => build(deep), { code: 'LIMIT_EXCEEDED', message: /private/ });
}
cl.finish();
done();
