import { expect, test, vi } from 'vitest';
import { MemoryCache, tune } from '../../src/index';
import { expectError, freshCL } from '../support/helpers.js';

const storing = (type, values, y, more) => ({
  source: `kernel void k(global ${type} *y) { *y = V; }`,
  kernel: 'k',
  defines: { V: values },
  launch: vi.fn((kernel) => kernel.out(y).run1d(1)),
  outputs: [y],
  repeats: 1,
  ...more,
});
const statuses = ({ table }) => Object.fromEntries(table.map(({ variant, status }) => [variant.defines.V, status]));

test.each([undefined, 'a key'])('a stored winner is checked again when the check changes (key: %s)', (key) => {
  const cl = freshCL({ cache: new MemoryCache() });
  const outcome = (more) => {
    const { best, fromCache } = tune(cl, storing('float', [105, 100, 7], [0], { key, reference: [[100]], ...more }));
    return [best.defines.V, fromCache];
  };
  expect(outcome({ tolerance: 0.1, budget: { trials: 1 } })).toEqual([105, false]);
  expect(outcome({ tolerance: 0.06, budget: { trials: 1 } })).toEqual([105, true]);
  expect(outcome({ tolerance: 1e-6 })).toEqual([100, false]);
  expect(outcome({ reference: [[7]] })).toEqual([7, false]);
  expect(outcome({ reference: () => [[100]], force: true })).toEqual([100, false]);
  expect(outcome({ reference: () => [[105]] })).toEqual([105, false]);
});

test.each(['exhaustive', 'descent'])(
  'a search (%s) that its budget cut short goes on with a larger one',
  (strategy) => {
    const cl = freshCL({ cache: new MemoryCache() });
    const tried = (budget) => {
      const options = storing('int', [1, 2, 3], [0], { key: 'k', reference: [[1]], budget, strategy });
      tune(cl, options);
      return new Set(options.launch.mock.calls.map(([, variant]) => variant)).size;
    };
    const budgets = [{ seconds: 0 }, { seconds: 0 }, { trials: 2 }, { trials: 2 }, undefined, undefined];
    expect(budgets.map(tried)).toEqual([1, 0, 1, 0, 1, 0]);
  },
);

test.each([
  ['float', Float32Array.of(1), 4e-6, '4.00001e-6f', '0'],
  ['float', [0], 1e6, '1000007', '1000700'],
  ['int', [0], 1e6, '1000000', '1000007'],
])('%s into %o is compared at the scale of %d', (type, y, wanted, right, wrong) => {
  const result = tune(freshCL({ cache: false }), storing(type, [wrong, right], y, { reference: [[wanted]] }));
  expect(statuses(result)).toEqual({ [right]: 'ok', [wrong]: 'wrong' });
});

test('nested arrays are restored and compared', () => {
  const [y, other] = [[[1, 2]], [Int32Array.of(3, 4)]];
  const attempt = (row) =>
    tune(freshCL({ cache: false }), {
      source: 'kernel void k(global int2 *y, global int2 *other) { *y += ++*other; }',
      kernel: 'k',
      launch: (kernel) => kernel.inout(y).inout(other).run1d(1),
      outputs: [y],
      restore: [other],
      reference: [[row]],
    });
  expect([attempt([5, 7]).table[0].status, y, other]).toEqual(['ok', [[1, 2]], [Int32Array.of(3, 4)]]);
  expectError(() => attempt([5, 8]), 'TUNING_FAILED', 'element 1: got 7, expected 8');
});

test('a reference may be computed into a Buffer that is the output', () => {
  const y = Buffer.alloc(1);
  const result = tune(freshCL({ cache: false }), storing('uchar', [0, 7], y, { reference: () => [y.fill(7)] }));
  expect([statuses(result), y[0]]).toEqual([{ 0: 'wrong', 7: 'ok' }, 0]);
});
