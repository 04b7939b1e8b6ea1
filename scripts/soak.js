// Checks that long use leaks neither memory nor driver objects. Usage: npm run soak [-- --short]
// Run it with a small young generation: V8 otherwise enlarges that by 16 MiB at some point, which looks like a leak.
import { setTimeout } from 'node:timers/promises';
import { EasyCL } from 'easycl';
import { Ledger } from './ledger.js';
import { wrapDriverCalls } from './wrapKoffi.js';

const divisor = process.argv.includes('--short') ? 20 : 1;
const MAX_GROWTH_MIB = 12;
const SAXPY = new URL('../kernels/saxpy.cl', import.meta.url);

// Counted between easycl and koffi, so that none of easycl's own book-keeping is trusted.
const ledger = new Ledger();
wrapDriverCalls((name, native) => ledger.watch(name, native));

function expect(isTrue, what) {
  if (isTrue) return;
  console.error(`FAILED: ${what}`);
  process.exitCode = 1;
}

async function collect() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await setTimeout(5);
  }
}

/** The least resident memory of each half of the last 80% of the run, since the collector makes it saw up and down. */
async function soak(title, full, start, { yields = false } = {}) {
  const [count, madeBefore] = [full / divisor, ledger.made];
  const { step, end } = start();
  const sizes = [];
  for (let tenth = 0; tenth < 10; tenth++) {
    for (let n = 0; n < count / 10; n++) step(n);
    if (yields) await collect();
    else globalThis.gc();
    sizes.push(process.memoryUsage.rss() / 2 ** 20);
  }
  end(count);
  const [early, late] = [Math.min(...sizes.slice(2, 5)), Math.min(...sizes.slice(7))];
  const left = JSON.stringify(ledger.outstanding());
  console.log(
    `${count} ${title}: ${early.toFixed(0)} MiB, then ${late.toFixed(0)}; ${ledger.made - madeBefore} driver objects, left: ${left}`,
  );
  expect(late - early < MAX_GROWTH_MIB, `memory grew by ${(late - early).toFixed(0)} MiB`);
  expect(left === '{}', 'driver objects are left');
}

function launchOnce(cl, n) {
  const y = new Float32Array(64).fill(1);
  cl.buildKernel(SAXPY, 'saxpy').in(n).in(new Float32Array(64).fill(2)).inout(y).run1d(64, 64);
  expect(y[63] === 2 * n + 1, 'a wrong result');
}

await soak('launches on fresh host arrays, never yielding', 1e6, () => {
  const cl = EasyCL.create();
  return { step: (n) => launchOnce(cl, n), end: () => cl.dispose() };
});

await soak('profiled launches, never yielding', 1e6, () => {
  const cl = EasyCL.create();
  const [x, y] = [cl.array(Float32Array.of(1)), cl.arrayFloat(1)];
  const kernel = cl.buildKernel(SAXPY, 'saxpy').in(1).in(x).inout(y).bind();
  cl.setProfiling(true, { keep: 1000 });
  const end = (count) => {
    expect(y.get(0) === count && cl.profile.summary().kernels[0].count === count, "the profile's count is wrong");
    cl.dispose();
  };
  return { step: () => kernel.run1d(1), end };
});

for (const forgets of [false, true]) {
  const start = () => {
    const cl = EasyCL.create();
    const step = () => {
      const wrapper = cl.wrap(new Float32Array(256)).copyToDevice();
      if (!forgets) wrapper.dispose();
    };
    const end = () => {
      // One may still be in a register.
      expect(ledger.held.MemObject <= 1, `${ledger.held.MemObject} buffers were not freed before their context`);
      cl.dispose();
    };
    return { step, end };
  };
  await soak(forgets ? 'buffers left to the collector' : 'buffers made and disposed', 1e5, start, { yields: forgets });
}

/** For loops whose memory must stay under a ceiling: there is no collection and no wait but those that easycl makes. */
function bounded(title, count, ceilingMiB, start) {
  const cl = EasyCL.create();
  const { step, isRight } = start(cl);
  step();
  cl.finish();
  const before = process.memoryUsage.rss();
  let peak = before;
  for (let n = 1; n < count; n++) {
    step();
    if (n % Math.ceil(count / 200) === 0) peak = Math.max(peak, process.memoryUsage.rss());
  }
  expect(isRight(count), 'a wrong result');
  cl.dispose();
  const growth = (peak - before) / 2 ** 20;
  console.log(
    `${count} ${title}: at most ${growth.toFixed(0)} MiB more; left: ${JSON.stringify(ledger.outstanding())}`,
  );
  expect(growth < ceilingMiB, `memory grew by ${growth.toFixed(0)} MiB`);
}

bounded('launches queued faster than they run', divisor > 1 ? 150_000 : 1e6, 48, (cl) => {
  const [x, y] = [cl.arrayFloat(2 ** 15).fill(1), cl.arrayFloat(2 ** 15)];
  const kernel = cl.buildKernel(SAXPY, 'saxpy').in(1).in(x).inout(y).bind();
  return { step: () => kernel.run1d(2 ** 15, 64), isRight: (count) => y.get(0) === count };
});

bounded('arrays of 16 MiB made and dropped, never yielding', divisor > 1 ? 70 : 150, 1000, (cl) => {
  const [kernel, y] = [cl.buildKernel(SAXPY, 'saxpy'), cl.arrayFloat(64)];
  const step = () =>
    kernel
      .in(1)
      .in(cl.arrayFloat(2 ** 22).fill(1))
      .inout(y)
      .run1d(64, 64);
  return { step, isRight: (count) => y.get(0) === count };
});

await soak('contexts opened and closed', 200, () => ({
  step: (n) => {
    const cl = EasyCL.create();
    launchOnce(cl, n);
    cl.dispose();
  },
  end: () => {},
}));

(() => {
  const cl = EasyCL.create({ profiling: true });
  launchOnce(cl, 1);
  cl.pinned(Float32Array, 64).copyToDevice({ queue: cl.newQueue() }).subBuffer(32, 1).getBuffer();
})();
await collect();
console.log(`An EasyCL left to the collector: left: ${JSON.stringify(ledger.outstanding())}`);
expect(Object.keys(ledger.outstanding()).length === 0, 'driver objects are left');
