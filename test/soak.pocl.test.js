import { expect, test } from 'vitest';
import { run } from './support/helpers.js';

test('the short soak leaks neither memory nor driver objects', async () => {
  const { stdout, stderr, status } = await run(process.execPath, [
    '--expose-gc',
    '--max-semi-space-size=2',
    'scripts/soak.js',
    '--short',
  ]);
  expect({ stderr, status, clean: stdout.match(/left: \{\}/g)?.length }, stdout).toEqual({
    stderr: '',
    status: 0,
    clean: 8,
  });
});
