import { expect, test, vi } from 'vitest';
import { LaunchSpace } from '../../../src/easycl/checks/LaunchSpace';
import { LengthCheck } from '../../../src/easycl/checks/LengthCheck';
import { readKernel } from '../../support/frontEnd.js';
import { range } from '../../support/helpers.js';

/** Checks launches that no driver need run, with 1,000 elements in `y`. */
function checker(body, { offset = 0, functions = '' } = {}) {
  const { indexes } = readKernel(
    `${functions} kernel void k(global int *y, long n) { long i = get_global_id(0); ${body} }`,
  );
  const slots = ['y', 'n'].map((name) => ({ where: name, parameter: { name, size: 4 } }));
  const lengths = new LengthCheck(JSON.parse(JSON.stringify(indexes)), slots, 64, { name: 'k', isOperation: false });
  const shape = { global: [1000], local: [1], offset: [offset] };
  return (value) => {
    lengths.check(shape, [{ kind: 'buffer' }, { kind: 'scalar', value }], Float64Array.of(4000, 0));
    return lengths;
  };
}

test('a write behind a label in a dead arm may stray', () => {
  expect(checker('switch (n) { case 0: break; if (n) { case 1: y[1000] = 1; } }')(1).mayWriteOutOfBounds(0)).toBe(true);
});

test("a loop's step that calls a function of the user's may stray", () => {
  const functions = 'int get_step(global int *p) { p[1000] = 1; return 1; }';
  expect(checker('for (int k = 0; k < n; k += get_step(y)) {}', { functions })(1).mayWriteOutOfBounds(0)).toBe(true);
});

test('an argument too large to be exact still decides a guard on its sign', () => {
  const check = checker('if (n < 0) y[i + 1000] = 1; if (n < 0) y[0] = 1; else y[i] = 1;');
  expect([check(2n ** 60n).mayWriteOutOfBounds(0), check(5n).fills(0)]).toEqual([false, true]);
  expect(() => check(-(2n ** 60n))).toThrow('at least 2000,');
});

test('a launch at a very large offset is not refused', () => {
  const check = checker('y[(i ^ i) + i - get_global_offset(0)] = 1;', { offset: 2 ** 45 });
  expect(() => check(0)).not.toThrow();
});

test.each([1, 200])('%i loops that cannot be decided cost bounded work, and far less at the next scalar', (count) => {
  const check = checker(range(count, (at) => `for (int k = 0; k < n; k++) y[(i ^ k) - (k ^ i) + k] = ${at};`).join(''));
  const computeRanges = vi.spyOn(LaunchSpace.prototype, 'computeRanges');
  const [first, next] = [1000, 999].map((n) => {
    computeRanges.mockClear();
    expect(check(n).mayWriteOutOfBounds(0)).toBe(true);
    return computeRanges.mock.calls.reduce((work, [{ places }]) => work + places.length, 0);
  });
  expect(first).toBeLessThan(70_000);
  expect(next).toBeLessThan(first / 4);
});
