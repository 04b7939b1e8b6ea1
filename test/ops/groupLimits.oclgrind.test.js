import { expect, test } from 'vitest';
import { run } from '../support/helpers.js';

// The script checks each result, and Oclgrind prints any race. Every length fills a few tiles and a part of one.
test.each([
  [1, 77],
  [4, 333],
  [32, 1111],
  [1024, 4567],
])('the gpu shapes are right, and free of races, where a group has at most %i work-items', async (limit, n) => {
  const env = { OCLGRIND_MAX_WGSIZE: String(limit), OCLGRIND_COMPUTE_UNITS: '4' };
  const { stdout, stderr, status } = await run(process.execPath, ['bench/gpu/operations.js', String(n)], { env });
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  expect(stdout).toContain(`{"name":"sort","elements":${n}}`);
});
