// What one process has built, tagged and linked, another loads with no compile, and the driver takes its launches.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EasyCL } from 'easycl';
import { done, same } from '../scenarios/support/common.js';

const isFirst = process.argv[2] === 'first';
if (!isFirst) execFileSync(process.execPath, [fileURLToPath(import.meta.url), 'first'], { stdio: 'inherit' });

const cl = EasyCL.create();
const KERNEL = `kernel __attribute__((reqd_work_group_size(32, 1, 1))) void k(int by, global int *x) {
  local int tile[32];
  tile[get_local_id(0)] = twice(x[get_global_id(0)]);
  barrier(CLK_LOCAL_MEM_FENCE);
  x[get_global_id(0)] = tile[31 - get_local_id(0)] + by;
}`;
const TWICE = 'int twice(int x) { return 2 * x; }\n';
const main = cl.compileFromString(`int twice(int);\n${KERNEL}`);

const built = {
  source: cl.buildProgramFromString(TWICE + KERNEL),
  options: cl.buildProgramFromString(TWICE + KERNEL, '-cl-fast-relaxed-math -cl-std=CL3.0'),
  linked: cl.link([cl.compileFromString(TWICE), main]),
};
writeFileSync(join(process.env.EASYCL_CACHE_DIR, 'k.cl'), `${TWICE}${KERNEL}// From a file.`);
built.async = await cl.buildProgramAsync(join(process.env.EASYCL_CACHE_DIR, 'k.cl'));

function checkProgram(program) {
  const kernel = program.kernel('k');
  same(
    kernel.parameters.map(({ declaration }) => declaration),
    ['int by', 'global int *x'],
  );
  same(kernel.limits.requiredWorkGroupSize, [32, 1, 1]);
  assert.equal(kernel.limits.localMemorySize, 32 * 4);
  assert.throws(() => kernel.in(1).inout(cl.arrayInt(63)).run1d(64), { code: 'OUT_OF_RANGE' });
  kernel.in(1).inout(cl.arrayInt(64)).run1d(64);
  cl.finish();
}

for (const [name, program] of Object.entries(built)) {
  assert.equal(program.fromCache, !isFirst, name);
  checkProgram(program);
  const file = join(process.env.EASYCL_CACHE_DIR, `${name}.binary`);
  if (isFirst) writeFileSync(file, program.tag(name).getBinary());
  else [cl.loadProgram(name), cl.buildProgramFromBinary(readFileSync(file))].forEach(checkProgram);
}
assert.equal(cl.cacheStats.repairs, 0);
assert.throws(() => cl.link([main]), { code: 'BUILD_FAILED', message: /twice/ });
done();
