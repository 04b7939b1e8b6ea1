import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUILT_PACKAGE, driver, freshCL, hasOutOfOrderQueues, resultOf, scratch } from '../support/helpers.js';
import { SLOW, SPIN, spun } from '../support/spin.js';

const OPEN = `const cl = EasyCL.create(); const spin = cl.buildKernel(${JSON.stringify(SPIN)}, 'spin');`;
const BIG = { pocl: 2 ** 24, rusticl: 2 ** 20, oclgrind: 2 ** 10 }[driver];

/** A file that no cache has seen, with a typedef and deep nesting. */
const newKernel = () =>
  join(
    scratch({
      'k.cl': `typedef int T; kernel void k(global T *y, T a${Math.random().toString(36).slice(2)}) { *y = ${'('.repeat(200)}7${')'.repeat(200)}; }`,
    }),
    'k.cl',
  );

test('pending work keeps the process alive, and its arrays', async () => {
  const script = `${OPEN}
    const result = cl.array(Uint32Array, 1);
    spin.in(${SLOW}).inout(result).run1d(1);
    for (let n = 0; n < 4; n++) spin.in(1).inout(new Uint32Array(${BIG})).run1dAsync(${BIG});
    gc();
    result.readAsync().then(([value]) => print(value));`;
  expect(await resultOf(script, { flags: ['--expose-gc'] })).toBe(spun(SLOW));
});

test('the process can exit with work in flight on several queues', async () => {
  const script = `${OPEN}
    for (const queue of [cl.queue, cl.newQueue({ outOfOrder: ${hasOutOfOrderQueues(freshCL())} })]) spin.in(${SLOW}).inout(new Uint32Array(3)).run1dAsync(3, 3, { queue });
    setTimeout(() => { print('leaving'); process.exit(0); }, 5);`;
  expect(await resultOf(script)).toBe('leaving');
});

test('an asynchronous build copes with deep nesting, and keeps the process alive', async () => {
  const script = `EasyCL.create().buildProgramAsync(process.argv[2]).then((program) => { const y = [0]; program.kernel('k').out(y).in(0).run1d(1); print(y); });`;
  expect(await resultOf(script, { args: [newKernel()] })).toEqual([7]);
});

test.each([
  ['exit', 'print("ended"); process.exit(0)'],
  [
    'dispose',
    'cl.dispose(); await build.catch((error) => { if (error.code !== "DISPOSED") throw error; }); print("ended")',
  ],
])('%s during an asynchronous build is safe', async (_, ending) => {
  for (const delay of [100, 1000]) {
    const script = `const cl = EasyCL.create(); const build = cl.buildProgramAsync(process.argv[2]);
      await new Promise((resolve) => setTimeout(resolve, ${delay})); ${ending}`;
    expect(await resultOf(script, { args: [newKernel()] })).toBe('ended');
  }
});

// Oclgrind builds on the calling thread.
const threadTest = driver === 'oclgrind' ? () => {} : test;

threadTest(
  'an exit lets the build thread finish loading koffi, which would abort the process if it were cut short',
  async () => {
    const preload = `const { isMainThread } = require('node:worker_threads');
    const { dlopen } = process;
    if (!isMainThread) process.dlopen = (...values) => {
      new BroadcastChannel('loading').postMessage(0);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      dlopen(...values);
      require('node:fs').writeSync(1, '"loaded"');
    };`;
    const script = `new BroadcastChannel('loading').onmessage = () => process.exit(0);
    await EasyCL.create().buildProgramAsync(process.argv[2]);`;
    const env = { NODE_OPTIONS: `--require "${join(scratch({ 'slow.cjs': preload }), 'slow.cjs')}"` };
    expect(await resultOf(script, { args: [newKernel()], env })).toBe('loaded');
  },
);

const inWorker = (body) => `
  import { once } from 'node:events';
  import { Worker } from 'node:worker_threads';
  const start = () => new Worker(${JSON.stringify(`import('${BUILT_PACKAGE}').then(async ({ EasyCL }) => {
    const { parentPort } = require('node:worker_threads'); ${OPEN} ${body} })`)}, { eval: true });`;

test('worker threads use the library, several at once', async () => {
  // Oclgrind keeps a running kernel's state in globals, so only one thread may use it.
  const count = driver === 'oclgrind' ? 1 : 5;
  const script = `${inWorker(`const y = [0]; await spin.in(${SLOW}).inout(y).run1dAsync(1); spin.in(1).inout(y).run1d(1); parentPort.postMessage(y[0]);`)}
    print(await Promise.all(Array.from({ length: ${count} }, async () => (await once(start(), 'message'))[0])));`;
  expect(await resultOf(script)).toEqual(Array(count).fill(spun(SLOW + 1)));
});

const ENDINGS = {
  'is terminated': 'await worker.terminate(); await new Promise((resolve) => setTimeout(resolve, 1500));',
  'outlives the main thread': 'process.exit(0);',
};

test.each(Object.keys(ENDINGS).flatMap((ending) => ['idle', 'busy'].map((state) => [state, ending])))(
  'a worker that is %s and %s with work in flight does not crash the process',
  async (state, ending) => {
    const work = `spin.in(${SLOW * 10}).inout(cl.array(Uint32Array, 1)).run1d(1);
      for (let n = 0; n < 3; n++) spin.in(1).inout(new Uint32Array(${BIG})).run1dAsync(${BIG}, 64);
      ${state === 'busy' ? 'parentPort.postMessage(0); for (;;);' : 'setInterval(() => parentPort.postMessage(0), 10);'}`;
    const script = `${inWorker(work)} const worker = start(); await once(worker, 'message'); print('ended'); ${ENDINGS[ending]}`;
    expect(await resultOf(script)).toBe('ended');
  },
);
