import { expect } from 'vitest';
import { childTest, resultOf, runScript } from '../support/helpers.js';

const HEAD = `
  const cl = EasyCL.create({ timeout: 1500 });
  const kernel = cl.buildKernelFromString(
    'kernel void k(volatile global int* x, int endless) { do x[0] = 7; while (endless); }', 'k');
  kernel.inout(new Int32Array(1)).in(0).run1d(1);
  const x = Int32Array.of(1);
  const codeOf = (action) => { try { action(); } catch (error) { return error.code; } };`;

childTest('an endless kernel fails a blocking call, and leaves its array as it was', async () => {
  const result = await resultOf(`${HEAD}
    const codes = [codeOf(() => kernel.inout(x).in(1).run1d(1)), codeOf(() => cl.finish())];
    cl.dispose();
    print([codes, x[0]]);`);
  expect(result).toEqual([['DEVICE_LOST', 'DEVICE_LOST'], 1]);
});

childTest('an endless kernel rejects pending and held work, and the process ends by itself', async () => {
  const { stdout, stderr, status } = await runScript(`${HEAD}
    const runs = [kernel.inout(x).in(1).run1dAsync(1), kernel.inout(x).in(0).run1dAsync(1)];
    print([(await Promise.allSettled(runs)).map(({ reason }) => reason.code), x[0]]);
    await runs[0];`);
  expect([JSON.parse(stdout), status]).toEqual([[['DEVICE_LOST', 'DEVICE_LOST'], 1], 1]);
  expect(stderr).toMatch(/is lost: it finished no command within the timeout of 1500 ms/);
});

childTest('process.exit keeps its code behind an endless kernel', async () => {
  const { status } = await runScript(`${HEAD}
    kernel.inout(cl.buffer(Int32Array, 1)).in(1).run1d(1);
    process.exit(5);`);
  expect(status).toBe(5);
});
