import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { expectError, range, resultOf, sharedCL, spy } from '../support/helpers.js';
import { SLOW, SPIN, spun } from '../support/spin.js';

const cl = sharedCL();
const spin = cl.buildKernel(SPIN, 'spin');

test("work on many queues leaves the event loop and Node's thread pool free", async () => {
  const order = [];
  const work = range(8, () =>
    spin
      .in(SLOW * 10)
      .inout([0])
      .run1dAsync(1, { queue: cl.newQueue() })
      .then(() => order.push('kernel')),
  );
  await new Promise((resolve) => setTimeout(resolve, 5));
  await readFile(SPIN);
  order.push('file');
  await Promise.all(work);
  expect(order[0]).toBe('file');
});

test('a short launch on another queue does not wait for a long one', async () => {
  const [slow, quick] = [cl.newQueue(), cl.newQueue()];
  const long = spin
    .in(SLOW * 20)
    .inout([0])
    .run1dAsync(1, { queue: slow });
  await new Promise((resolve) => setTimeout(resolve, 5));
  const short = spin.in(1).inout([0]).run1dAsync(1, { queue: quick });
  expect(await Promise.race([long.then(() => 'long'), short.then(() => 'short')])).toBe('short');
  await long;
});

test('a buffer can be larger than 2 GiB', async () => {
  const script = `const cl = EasyCL.create(); const spin = cl.buildKernel(${JSON.stringify(SPIN)}, 'spin');
    const n = 2 ** 29 + 1024;
    const big = cl.wrap(new Uint32Array(n));
    big.host[n - 1] = 5;
    big.copyToDevice();
    spin.in(3).inout(big).run1d(1, 1, { offset: n - 2 });
    big.fill(7, n - 3, 1);
    const part = big.subBuffer(n - 32, 32);
    spin.in(4).inout(part).run1d(1);
    print([...big.read(n - 3), part.map((view) => view[0]), big.copyToHost({ offset: n - 2 }).host[n - 2]]);`;
  expect(await resultOf(script)).toEqual([7, spun(3), 5, spun(4), spun(3)]);
});

test('sub-devices run kernels, and go with their parent', async () => {
  const script = `const cl = EasyCL.create();
    const parts = cl.partition([1, 1]);
    const results = parts.map((part) => { const y = [1]; part.buildKernel(SAXPY, 'saxpy').in(2).in([3]).inout(y).run1d(1); return [part.device.computeUnits, y[0]]; });
    const codes = [() => cl.partition([1, 2]), () => { cl.dispose(); parts[0].finish(); }].map((f) => { try { f(); } catch (error) { return error.code; } });
    print([results, codes]);`;
  expect(await resultOf(script, { env: { POCL_MAX_PTHREAD_COUNT: '2' } })).toEqual([
    [
      [1, 7],
      [1, 7],
    ],
    ['LIMIT_EXCEEDED', 'DISPOSED'],
  ]);
});

test("a built-in kernel that Debian's PoCL lists but does not ship is a clear error", () => {
  expectError(() => cl.loadBuiltInKernels(['pocl.add.i8']), 'UNSUPPORTED', 'installed without them');
});

test('a built-in kernel runs', () => {
  // Neither driver has one that works, so a program from source stands in for the driver's own.
  const source =
    'kernel void add(global const char *a, global char *b) { b[get_global_id(0)] += a[get_global_id(0)]; }';
  const made = spy('clCreateProgramWithBuiltInKernels').mockImplementation((context, count, devices, names, status) =>
    api.clCreateProgramWithSource(context, 1, [source], null, status),
  );
  const [program, sum] = [cl.loadBuiltInKernels(['pocl.add.i8']), Int8Array.of(10, 20)];
  program.kernel('add').in(Int8Array.of(1, 2)).inout(sum).run1d(2);
  expect([made.mock.calls[0][3], [...sum]]).toEqual(['pocl.add.i8', [11, 22]]);
  expectError(() => program.getBinary(), 'UNSUPPORTED');
});

test('CLBlast multiplies two wrappers', async () => {
  const [m, n, k] = [3, 4, 5];
  const [a, b] = [range(m * k, (i) => i - 4), range(k * n, (i) => i % 7)];
  const script = `import { sgemm } from '${new URL('../../examples/clblast.js', import.meta.url)}';
    const cl = EasyCL.create();
    const [a, b] = ${JSON.stringify([a, b])}.map((values) => cl.wrap(Float32Array.from(values)).copyToDevice());
    const c = cl.wrap(new Float32Array(${m * n})).createOnDevice();
    sgemm(${m}, ${n}, ${k}, a, b, c);
    print([c.isDeviceDirty(), [...c.copyToHost().host]]);`;
  const product = range(m * n, (i) =>
    range(k, (j) => a[Math.floor(i / n) * k + j] * b[j * n + (i % n)]).reduce((x, y) => x + y),
  );
  // Optimising CLBlast's kernels takes PoCL half a minute.
  expect(await resultOf(script, { env: { POCL_EXTRA_BUILD_FLAGS: '-w -cl-opt-disable' } })).toEqual([true, product]);
});
