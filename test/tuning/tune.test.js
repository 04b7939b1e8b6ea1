import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { MemoryCache, TemplatedKernel, tune } from '../../src/index';
import { driver, expectError, freshCL, range, run, SAXPY, scratch } from '../support/helpers.js';

// WORK only costs time. STEP 0 is fastest and wrong, and STEP oops does not build.
const SOURCE = `kernel void k(global float *y) {
  volatile float waste = 0;
  for (int i = 0; i < WORK * {{step}}; i++) waste += i;
  y[get_global_id(0)] += {{step}};
}`;
// Long enough that a busy machine cannot change which variant is faster.
const HEAVY = driver === 'pocl' ? 3e7 : 1e5;

const problem = (y, more) => ({
  source: SOURCE,
  kernel: 'k',
  values: { step: [1] },
  defines: { WORK: [HEAVY, 1] },
  launch: vi.fn((kernel, { local }) => kernel.inout(y).run1d(2, local)),
  outputs: [y],
  reference: [[6, 7]],
  repeats: 3,
  ...more,
});

test('the fastest right variant wins, the others are reported, and only the winner is cached', () => {
  const cache = new MemoryCache();
  const cl = freshCL({ cache, profiling: true });
  const y = cl.array(Float32Array.of(5, 6));
  const options = problem(y, {
    values: { step: [0, 'oops', 1] },
    local: [1, 2 ** 20],
    constraint: ({ values, local }) => local === 1 || values.step === 1,
  });
  const { kernel, best, table, fromCache } = tune(cl, options);
  expect([best, fromCache]).toEqual([{ values: { step: 1 }, defines: { WORK: 1 }, local: 1 }, false]);
  const reasons = (status) => table.filter((trial) => trial.status === status).map(({ reason }) => reason);
  expect(reasons('wrong')).toEqual(range(2, () => 'output 0, element 0: got 5, expected 6'));
  expect(
    reasons('failed')
      .map((reason) => /undeclared|too large/.exec(reason)[0])
      .sort(),
  ).toEqual(['too large', 'too large', 'undeclared', 'undeclared']);
  expect([table.length, table[0].time < table[1].time, [...y.read()]]).toEqual([8, true, [5, 6]]);
  expect([
    cache
      .keys()
      .map((key) => key.slice(0, 3))
      .sort(),
    cl.profile.summary().kernels,
  ]).toEqual([['bin', 'tun'], []]);
  kernel.inout(y).run1d(2);
  expect([...y.read()]).toEqual([6, 7]);
});

test('a stored winner needs no trial, until the key or a header changes', () => {
  const [cache, folder] = [scratch(), scratch({ 'k.cl': `#include "h.h"\n${SOURCE}`, 'h.h': '// one' })];
  const attempt = (more) => {
    const options = problem([5, 6], {
      source: undefined,
      file: join(folder, 'k.cl'),
      defines: { WORK: [1] },
      key: 'two',
      ...more,
    });
    return { ...tune(freshCL({ cache }), options), launches: options.launch.mock.calls.length };
  };
  const first = attempt();
  const again = attempt({ reference: () => expect.unreachable() });
  expect([first.launches, again.launches, again.fromCache, again.kernel.program.fromCache, again.table]).toEqual([
    4,
    0,
    true,
    true,
    first.table,
  ]);
  expect([attempt({ key: 'other' }).fromCache, attempt({ force: true }).fromCache]).toEqual([false, false]);
  writeFileSync(join(folder, 'h.h'), '// two');
  expect(attempt().fromCache).toBe(false);
});

test('a built kernel is tuned for its local size, within a budget, with progress on a terminal', () => {
  const cl = freshCL({ cache: false });
  const saxpy = cl.buildKernel(SAXPY, 'saxpy');
  const [y, other] = [cl.wrap(new Float32Array(4)).copyToDevice(), Float32Array.of(0)];
  const options = {
    kernel: saxpy,
    local: [1, 2, 4],
    launch: (kernel, { local }) => kernel.in(++other[0]).in([1, 2, 3, 4]).inout(y).run1dAsync(4, local),
    outputs: [y],
    restore: [other],
    reference: [[1, 2, 3, 4.00001]],
  };
  const statuses = (budget) => tune(cl, { ...options, budget }).table.map(({ status }) => status);
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const wasTerminal = process.stderr.isTTY;
  process.stderr.isTTY = true;
  const results = [statuses({ trials: 2 }), statuses({ seconds: 0 })];
  process.stderr.isTTY = wasTerminal;
  expect(results).toEqual([
    ['ok', 'ok', 'skipped'],
    ['ok', 'skipped', 'skipped'],
  ]);
  expect(write.mock.calls.join()).toContain('Tuning saxpy: 2/2, best');
  expect([y.isDeviceDirty(), [...y.read()], other[0]]).toEqual([false, [0, 0, 0, 0], 0]);
  expectError(() => tune(cl, { ...options, tolerance: 1e-7 }), 'TUNING_FAILED', 'element 3: got 4, expected 4.00001');
});

test('a search that could not tell right from wrong is refused', () => {
  const cl = freshCL({ cache: false });
  expectError(() => tune(cl, problem([6, 7])), 'INVALID_VALUE', 'already match');
  expectError(() => tune(cl, problem([5, 6], { reference: [[6]] })), 'INVALID_VALUE', 'an array of 2');
  expectError(() => tune(cl, problem([5, 6], { reference: [[NaN, 7]], defines: { WORK: [1] } })), 'TUNING_FAILED');
  expectError(() => tune(cl, problem([5, 6], { constraint: () => false })), 'TUNING_FAILED', 'refuses all');
  expectError(() => tune(cl, problem([5, 6], { values: { a: range(999), b: range(999) } })), 'LIMIT_EXCEEDED');
});

test.each([
  { rows: 3, width: 4, groupX: 2, groupY: 3, depth: 5 },
  { rows: 8, width: 16, groupX: 2, groupY: 2, depth: 0 },
])('the matrix template %j is right for any dimensions', (values) => {
  const kernel = new TemplatedKernel(freshCL()).set(values).buildKernel('kernels/matmul.cl', 'matmul');
  for (const [m, n, k] of [
    [1, 1, 1],
    [7, 19, 11],
    [16, 32, 10],
    [17, 3, 0],
    [0, 4, 4],
  ]) {
    const [a, b, c] = [range(m * k, (i) => (i % 5) - 2), range(k * n, (i) => (i % 7) - 3), range(m * n, () => 99)];
    kernel.args({ m, n, k, a, b, c }).run([Math.ceil(n / values.width), Math.ceil(m / values.rows)], { roundUp: true });
    expect(c).toEqual(
      range(m * n, (i) =>
        range(k, (d) => a[Math.floor(i / n) * k + d] * b[d * n + (i % n)]).reduce((x, y) => x + y, 0),
      ),
    );
  }
});

test('the example tunes the matrix template, and a second process reuses the result', async () => {
  const example = () => run(process.execPath, ['examples/tune-matmul.js', '9', '2']);
  expect(await example()).toMatchObject({ stderr: '', stdout: expect.stringMatching(/2 of 32 [^]*s [^]*Best:/) });
  expect((await example()).stdout).toContain('Best, from the cache:');
});
