import { expect, test } from 'vitest';
import { scan, sum, tune } from '../../src/index';
import { resultOf, scratch, sharedCL } from '../support/helpers.js';
import { SPIN, spun } from '../support/spin.js';

const cl = sharedCL();

test('units link whichever SPIR-V version each needs', () => {
  // Only the signed addition needs version 1.4.
  const units = [
    'int next(int x) { return x + 1; }',
    'int next(int); kernel void k(global int *y) { *y = next(3); }',
  ].map((source) => cl.compileFromString(source));
  for (const order of [units, units.toReversed()]) {
    const y = [0];
    cl.link(order).kernel('k').out(y).run1d(1);
    expect(y).toEqual([4]);
  }
});

test("the tuner uses the host's clock, since the driver's gives every command 1 ns", () => {
  const state = cl.array(Uint32Array, 32);
  const { table } = tune(cl, {
    file: SPIN,
    kernel: 'spin',
    local: [32],
    repeats: 1,
    outputs: [state],
    reference: [new Uint32Array(32).fill(spun(60_000))],
    launch: (kernel, { local }) => kernel.in(60_000).inout(state).run1d(32, local),
  });
  // 60,000 dependent multiplications cannot take under a microsecond.
  expect(table[0].time).toBeGreaterThan(1e-3);
});

test('finish waits for work that has been flushed', () => {
  const state = new Uint32Array(1024);
  cl.buildKernel(SPIN, 'spin').in(60_000).inout(state).run1dAsync(1024, 32);
  cl.finish();
  expect(state).toEqual(new Uint32Array(1024).fill(spun(60_000)));
});

test('the driver ends a loop after 65,535 turns, as the manual warns', () => {
  const state = [0];
  cl.buildKernel(SPIN, 'spin').in(70_000).inout(state).run1d(1);
  expect(state).toEqual([spun(65_535)]);
});

test('operations on long arrays keep their loops below that limit', () => {
  const ones = new Int32Array(2 ** 24).fill(1);
  expect(sum(cl, ones)).toBe(ones.length);
  const sums = new Int32Array(ones.length);
  scan(cl, { type: 'int', combine: 'a + b', identity: '0' })(ones, sums);
  expect(sums.findIndex((value, at) => value !== at + 1)).toBe(-1);
});

test("a variable that changes the driver's code is in the key", async () => {
  const script = `print(EasyCL.create({ cache: ${JSON.stringify(scratch())} }).buildProgram(SAXPY).fromCache)`;
  const hits = [];
  for (const env of [{}, { GALLIVM_PERF: 'nopt' }, {}]) hits.push(await resultOf(script, { env }));
  expect(hits).toEqual([false, false, true]);
});
