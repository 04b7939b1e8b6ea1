import { expect, test } from 'vitest';
import { resultOf } from '../support/helpers.js';

const HEAD = `const cl = EasyCL.create();
  const bump = cl.buildKernelFromString('kernel void k(global int *y) { y[get_global_id(0)] += 1; }', 'k');
  const heldMiB = () => (gc(), gc(), process.memoryUsage().arrayBuffers / 2 ** 20);
  const codeOf = async (action) => { try { await action(); } catch (error) { return error.code ?? String(error); } };`;
const withCollector = (script) => resultOf(HEAD + script, { flags: ['--expose-gc'] });

test.each(['run1d', 'run1dAsync'])('a loop of %s that never yields frees the arrays that it disposes', async (run) => {
  const most = await withCollector(`
    let most = 0;
    for (let step = 1; step <= 4000; step++) {
      const array = cl.arrayInt(2 ** 16);
      bump.inout(array).${run}(64);
      array.dispose();
      if (step % 500 === 0) most = Math.max(most, heldMiB());
    }
    print(most);`);
  expect(most).toBeLessThan(300);
});

test('a loop that never yields frees an array that it disposes after the sub-buffer that its launch uses', async () => {
  const held = await withCollector(`
    for (let step = 0; step < 3000; step++) {
      const array = cl.arrayInt(2 ** 16);
      const part = array.subBuffer(0, 64);
      bump.inout(part).run1dAsync(64);
      part.dispose();
      array.dispose();
    }
    print(heldMiB());`);
  expect(held).toBeLessThan(300);
});

test('disposed memory that is no longer in use does not make dispose start an older call', async () => {
  const outcome = await withCollector(`
    const request = (length) => {
      const [buffer, stop] = [cl.buffer(Int32Array, length), new AbortController()];
      const event = bump.inout(buffer).run1dAsync(1, { signal: stop.signal });
      buffer.dispose();
      return () => (stop.abort('cancelled'), event.then(() => 'ran', String));
    };
    // Two reach the device. The event loop gets no turn, so the third stays on the host.
    const [, , cancelThird] = [1, 1, 1].map(request);
    for (let step = 0; step < 6; step++) await request(2 ** 24)();
    print(await cancelThird());`);
  expect(outcome).toBe('cancelled');
});

test('calls that are cancelled behind a long kernel let go of their arrays at once', async () => {
  const [before, after] = await withCollector(`
    const wait = cl.buildKernelFromString('kernel void k(volatile global int *flag) { while (!*flag); }', 'k');
    const [flag, controller] = [new Int32Array(new SharedArrayBuffer(4)), new AbortController()];
    const long = wait.inout(flag).run1dAsync(1, { checkLengths: false });
    const start = (n) => {
      const y = n % 2 ? new Int32Array(2 ** 19) : cl.array(new Int32Array(2 ** 19));
      bump.inout(y).run1dAsync(1, { signal: controller.signal }).catch(() => {});
      y.dispose?.();
    };
    for (let n = 0; n < 100; n++) start(n);
    const before = heldMiB();
    controller.abort();
    const after = heldMiB();
    flag[0] = 1;
    await long;
    print([before, after]);`);
  expect([before >= 200, after < 10]).toEqual([true, true]);
});

test("transferring the buffer of edit's view leaves the array whole, and the new owner's memory alive", async () => {
  const result = await withCollector(`
    const transfers = [
      (buffer) => new Int32Array(structuredClone(buffer, { transfer: [buffer] })),
      (buffer) => new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(new Uint8Array(buffer)) }),
    ];
    const values = [];
    for (const transfer of transfers) {
      const array = cl.arrayInt(2 ** 24);
      bump.inout(array).run1d(2 ** 24);
      await codeOf(() => void transfer(array.edit((view) => view).buffer));
      gc();
      bump.inout(array).run1d(2 ** 24);
      values.push(array.edit((view) => view.at(-1)));
    }
    let stream;
    const code = await codeOf(() => cl.arrayInt(2 ** 24).edit((view) => void (stream = transfers[1](view.buffer))));
    cl.dispose();
    gc();
    print([values, code, (await stream.getReader().read()).value.fill(1).length]);`);
  expect(result).toEqual([[2, 2], 'DETACHED', 2 ** 26]);
});

test('an output whose WebAssembly memory grows before its results are copied is DETACHED', async () => {
  const codes = await withCollector(`
    const source = 'kernel void k(global const int *index, global int2 *y) { y[*index] = 1; }';
    const grown = (cl, outputOf) => codeOf(() => {
      const memory = new WebAssembly.Memory({ initial: 1 });
      const run = cl.buildKernelFromString(source, 'k').in([0]).inout(outputOf(memory.buffer)).run1dAsync(1);
      memory.grow(1);
      return run;
    });
    const [flat, rows] = [(buffer) => new Int32Array(buffer), (buffer) => [new Int32Array(buffer, 0, 2)]];
    print([await grown(cl, flat), await grown(cl, rows), await grown(EasyCL.create({ timeout: 60000 }), flat)]);`);
  expect(codes).toEqual(['DETACHED', 'DETACHED', 'DETACHED']);
});

test('a blocking call that starts thousands of waiting ones keeps few of them in flight', async () => {
  const peak = await withCollector(`
    for (let step = 0; step < 4000; step++) bump.inout(cl.buffer(Int32Array, 2 ** 16)).run1dAsync(64);
    cl.finish();
    print(process.resourceUsage().maxRSS / 2 ** 10);`);
  expect(peak).toBeLessThan(1000);
});
