import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { run, scratch } from '../support/helpers.js';

// On Oclgrind only: PoCL writes files of its own, and could not compile under this limit.
test('a write that runs out of room costs one warning, and leaves no file behind', async () => {
  const cache = scratch();
  const command = ['-c', 'ulimit -f 1; exec "$0" examples/quickstart.js', process.execPath];
  const { stdout, stderr, status } = await run('sh', command, { env: { EASYCL_CACHE_DIR: cache } });
  expect([status, stdout, stderr.match(/EasyCLWarning.*EFBIG/g).length]).toEqual([0, '1 4 9 16 25\n', 1]);
  expect(readdirSync(cache)).toEqual([]);
});
