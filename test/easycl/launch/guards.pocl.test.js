import { expect, test } from 'vitest';
import { range, resultOf, sharedCL, spy } from '../../support/helpers.js';

const cl = sharedCL();
const scatter = cl.buildKernelFromString(
  'kernel void k(global int *index, global int *y, global int *marks) { y[*index] = 7; marks[*index & 1] = 1; }',
  'k',
);

const OPEN = `const k = EasyCL.create().buildKernelFromString('kernel void k(global const int *index, global float *y) { y[index[get_global_id(0)]] += 1; }', 'k');
    const failure = async (run) => { try { await run(); } catch (error) { return [error.code, error.message]; } };`;

test("a stray write names the argument, and leaves the caller's data as it was", async () => {
  const [results, memory, after] = await resultOf(`${OPEN}
      const memory = new Float32Array(12).fill(5), y = memory.subarray(4, 8), results = [];
      for (const index of [4, -1, 4099, -4096]) results.push(await failure(() => k.in([0, index]).inout(y).run1d(2)));
      results.push(await failure(() => k.in([5]).inout(y).run1dAsync(1)), await failure(() => k.in([6]).in(y).run1d(1)));
      const before = [...memory];
      k.in([3]).inout(y).run1d(1);
      print([results, before, [...y]]);`);
  expect(results).toEqual(
    [4, -1, 4099, -4096, 5, 6].map((index) => [
      'OUT_OF_RANGE',
      expect.stringContaining(`k, argument 1 (global float *y): has 4 elements, but the kernel wrote y[${index}].`),
    ]),
  );
  expect([memory, after]).toEqual([range(12, () => 5), [5, 5, 5, 6]]);
});

test('an array is guarded up to 1 MiB, unless its indexes are proved or the check is off', () => {
  const isUsedItself = (y, options) => {
    cl.pool.empty();
    const created = spy('clCreateBuffer').mockClear();
    const marks = new Int32Array(2);
    scatter.in(Int32Array.of(1)).inout(y).out(marks).run1d(1, options);
    return [y, marks].map((array) => created.mock.calls.some((call) => call[3] === array));
  };
  expect(isUsedItself(new Int32Array(2 ** 18))).toEqual([false, true]);
  expect(isUsedItself(new Int32Array(2 ** 18 + 1))).toEqual([true, true]);
  expect(isUsedItself(new Int32Array(2), { checkLengths: false })).toEqual([true, true]);
});

test('large private arrays get groups that fit, or a refusal', async () => {
  const body =
    'float t[8192]; for (int j = 0; j < 8192; j++) t[j] = j; y[get_global_id(0)] = t[(int)y[get_global_id(0)] & 1] + 1';
  const source = `kernel void k(global float *y) { ${body}; } kernel void grouped(global float *y) { ${body} + get_local_id(0); }`;
  const results = await resultOf(`const program = EasyCL.create().buildProgramFromString(${JSON.stringify(source)});
    const run = (name, n, local) => { const y = new Float32Array(n);
      try { program.kernel(name).inout(y).run1d(n, local); } catch (error) { return error.code; }
      return y.every((value) => value >= 1); };
    print([run('k', 65536), run('k', 1024, 1024), run('grouped', 1024, 1024), run('grouped', 1024, 64)]);`);
  expect(results).toEqual([true, true, 'LIMIT_EXCEEDED', true]);
});
