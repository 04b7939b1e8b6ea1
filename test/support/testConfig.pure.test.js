import { expect, test } from 'vitest';
import { existingFiles } from './testConfig.js';

test('a list of tests is refused if a file in it has moved', () => {
  expect(() => existingFiles(['package.json', 'test/moved.test.js'])).toThrow('names test/moved.test.js, which');
});

// CI runs neither of these, so only this test shows it a stale list.
test.each(['./quick.config.js', '../remote/support/vitest.config.js'])(
  '%s names only files that exist',
  async (path) => {
    const { include } = (await import(path)).default.test;
    expect(existingFiles(include)).not.toEqual([]);
  },
);
