import { expect, test } from 'vitest';
import { run } from './support/helpers.js';

test('the script that checks other runtimes passes on this one', async () => {
  expect(await run(process.execPath, ['test/fixtures/runtime.js'])).toEqual({
    stdout: 'ok\n',
    stderr: '',
    status: 0,
    signal: null,
  });
});
