import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { MemoryCache, tune } from '../../src/index';
import { storedProblem } from '../fixtures/tuning.js';
import { freshCL } from '../support/helpers.js';

test('tune.async awaits launches, reports progress, takes turns, and shares results with tune', async () => {
  const cl = freshCL({ cache: new MemoryCache() });
  const [problem, seen] = [storedProblem(), []];
  const options = {
    ...problem,
    launch: (kernel, variant) => sleep(1).then(() => problem.launch(kernel, variant)),
    onProgress: ({ done, total, trial, best }) => seen.push([done, total, trial.status, best?.variant.values.a]),
  };
  const [first, second] = await Promise.all([tune.async(cl, options), tune.async(cl, options)]);
  expect(seen).toEqual([
    [1, 2, 'wrong', undefined],
    [2, 2, 'ok', 2],
  ]);
  expect([first.fromCache, second.fromCache, tune(cl, problem).fromCache]).toEqual([false, true, true]);
  expect(inspect(first)).toMatch(
    /^k: 2 of 2 variants tried\n +time +a +B +local\n.*s +2 +3 +1\n +wrong +1 +3 +1 +output 0/,
  );
  expect(Object.keys(first)).toEqual(['kernel', 'best', 'table', 'fromCache']);
  expect(tune(cl, { ...problem, strategy: 'descent' }).fromCache).toBe(false);
  await expect(tune.async(cl, { ...problem, strategy: 'best' })).rejects.toThrow("'exhaustive' or 'descent'");
});

test('a cancelled search rejects with the reason, restores the outputs and stores nothing', async () => {
  const cache = new MemoryCache();
  const cl = freshCL({ cache });
  const [y, controller, reason] = [new Int32Array([9]), new AbortController(), new Error('enough')];
  const options = {
    ...storedProblem(),
    key: undefined,
    outputs: [y],
    launch: (kernel) => kernel.out(y).run1dAsync(1, 1),
  };
  const onProgress = ({ done }) => done === 2 && controller.abort(reason);
  await expect(tune.async(cl, { ...options, onProgress, signal: controller.signal })).rejects.toBe(reason);
  expect([y[0], [...cache.keys()]]).toEqual([9, []]);
  const results = [await tune.async(cl, options), await tune.async(cl, options)];
  expect([y[0], ...results.map(({ fromCache }) => fromCache)]).toEqual([9, false, true]);
});
