import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeEntry } from '../../src/cache/entry';
import { deviceDigest } from '../../src/cache/keys';
import { MemoryCache, tune } from '../../src/index';
import { countProblem } from '../fixtures/countProblem.js';
import { freshCL, spy } from '../support/helpers.js';

const outcome = (cl, options) => {
  const { best, fromCache } = tune(cl, options);
  return [best.defines.N, fromCache];
};

test.each(['output', 'input', 'integer'])('with no key, each size of the %s has its own winner', (varied) => {
  const cl = freshCL({ cache: new MemoryCache() });
  expect([64, 100].map((n) => outcome(cl, countProblem(n, varied)))).toEqual([
    [64, false],
    [100, false],
  ]);
  const launches = spy('clEnqueueNDRangeKernel');
  expect([64, 100].map((n) => outcome(cl, countProblem(n, varied)))).toEqual([
    [64, true],
    [100, true],
  ]);
  expect(launches).not.toHaveBeenCalled();
});

test('a hit leaves the data alone, ignores floats, and ends a loop that waits for its kernel', () => {
  const cl = freshCL({ cache: new MemoryCache() });
  const [y, calls] = [cl.array(Int32Array.of(0)), [0]];
  const attempt = (a) =>
    tune(cl, {
      source: 'kernel void k(global int *y, float a) { *y = a > 0; }',
      kernel: 'k',
      launch(kernel) {
        calls[0]++;
        while (y.get(0) === 0) kernel.inout(y).in(a).run1d(1);
      },
      outputs: [y],
      restore: [calls],
      reference: [[1]],
    }).fromCache;
  expect([attempt(1), attempt(2), y.get(0), calls[0]]).toEqual([false, true, 0, 0]);
});

test("the first release's result with no key serves its own problem, and no other", () => {
  const bytes = readFileSync(new URL('../fixtures/countProblem.easycl', import.meta.url));
  const { key, device } = decodeEntry(bytes).metadata;
  const cache = new MemoryCache();
  cache.set(key, bytes);
  const cl = freshCL({ cache });
  cl.builder.deviceKey = deviceDigest(device); // Whichever version of Oclgrind is installed.
  expect([100, 64].map((n) => outcome(cl, countProblem(n, 'integer')))).toEqual([
    [100, false],
    [64, true],
  ]);
  expect(outcome(cl, { ...countProblem(64, 'integer'), reference: () => expect.unreachable() })).toEqual([64, true]);
});
