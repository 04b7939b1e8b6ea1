import { defineConfig } from 'vitest/config';

// A test's file name says where it runs: *.pure.test.js needs no driver, *.pocl.test.js and *.oclgrind.test.js run on
// that driver, and every other test runs on both.
const common = { testTimeout: 120_000, hookTimeout: 120_000, setupFiles: ['test/support/setup.js'] };

const onDriver = (name, other) => ({
  test: {
    ...common,
    name,
    env: { TEST_DRIVER: name },
    include: ['test/**/*.test.js'],
    exclude: ['**/*.pure.test.js', `**/*.${other}.test.js`],
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/globalSetup.js',
    maxWorkers: 2,
    projects: [
      { test: { ...common, name: 'pure', include: ['test/**/*.pure.test.js'] } },
      onDriver('pocl', 'oclgrind'),
      onDriver('oclgrind', 'pocl'),
    ],
  },
});
