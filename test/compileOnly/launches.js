// The driver accepts every launch that easycl plans, and easycl refuses only what the manual says that it does.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range } from '../scenarios/support/common.js';
import { buildSource, launchStatus } from './support/bareDriver.js';

const cl = EasyCL.create();
const { maxWorkGroupSize } = cl.device;

// An accepted launch shows something only if this driver refuses a bad one.
const empty = buildSource('kernel void k() {}')('k');
assert.equal(launchStatus(empty, 64, 64), 0);
assert.notEqual(launchStatus(empty, 2 * maxWorkGroupSize, 2 * maxWorkGroupSize), 0);

const program = cl.buildProgramFromString(`
  bool isFirst(void) { return get_global_id(0) + get_global_id(1) + get_global_id(2) == 0; }
  kernel void plain(global int *y) { if (isFirst()) *y = 1; }
  kernel void grouped(global int *y, local int *shared) {
    if (isFirst()) *shared = 1;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (isFirst()) *y = *shared;
  }
  kernel __attribute__((reqd_work_group_size(8, 4, 2))) void fixed(global int *y) { if (isFirst()) *y = 1; }`);

let state = Number(process.env.TEST_SEED ?? 1);
const below = (limit) => (state = (state * 48271) % (2 ** 31 - 1)) % limit;
const pick = (...choices) => choices[below(choices.length)];
const product = (sizes) => sizes.reduce((a, b) => a * b);

function randomLaunch(name) {
  const rank = name === 'fixed' ? 3 : pick(1, 2, 3);
  const [longest, widest] = [[1 << 20, 2000, 150][rank - 1], [1200, 40, 12][rank - 1]];
  const local = name === 'fixed' ? [8, 4, 2] : range(rank, () => pick(1 + below(widest), 2 ** below(12 / rank)));
  const isWhole = pick(true, false);
  const global = local.map((size) => (isWhole ? size * (1 + below(20)) : 1 + below(longest)));
  const options = {
    roundUp: below(4) === 0,
    offset: pick(
      undefined,
      range(rank, () => below(1000)),
    ),
  };
  return { global, local: pick(local, local, undefined), options };
}

/** The code of the error that docs/launching.md promises, if any. */
function refusalOf(kernel, { global, local = kernel.limits.requiredWorkGroupSize, options }) {
  if (!local) return undefined;
  if (product(local) > maxWorkGroupSize) return 'INVALID_SIZE';
  if (kernel.name === 'plain' || options.roundUp) return undefined;
  return global.some((size, axis) => size % local[axis] > 0) ? 'UNEVEN_LAUNCH' : undefined;
}

const outputs = [cl.arrayInt(1), new Int32Array(1), [0]];
let accepted = 0;
for (let turn = 0; turn < 1000; turn++) {
  const kernel = program.kernel(pick('plain', 'plain', 'grouped', 'fixed'));
  const launch = randomLaunch(kernel.name);
  const { global, local, options } = launch;
  // Between the kernel's limit and the device's, the answer depends on the driver.
  const items = product(local ?? [1]);
  if (kernel.name === 'grouped' && items > kernel.limits.maxWorkGroupSize && items <= maxWorkGroupSize) continue;

  const chain = kernel.inout(pick(...outputs));
  if (kernel.name === 'grouped') chain.local(1 + below(cl.device.localMemorySize / 8));
  let error;
  try {
    await chain[pick('run', 'runAsync')](global, local, options);
    cl.finish();
    accepted++;
  } catch (thrown) {
    error = thrown;
  }
  const isExpected = error ? error.code && error.code === refusalOf(kernel, launch) : !refusalOf(kernel, launch);
  assert.ok(isExpected, `${kernel.name} ${JSON.stringify(launch)}: ${error?.stack ?? 'was not refused'}`);
}
console.log(`${accepted} launches were accepted`);
assert.ok(accepted > 500);
done();
