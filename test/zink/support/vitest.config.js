// The tests whose subject is the device, and the checks of zink's own faults.
import { defineConfig } from 'vitest/config';
import { existingFiles, projectOptions, runOptions } from '../../support/testConfig.js';
import { KNOWN_FAILURES } from './knownFailures.js';

const FOLDERS = ['checked', 'commands', 'easycl', 'group', 'layout', 'ops', 'profiling', 'sameness', 'wrappers'];

export default defineConfig({
  test: {
    ...runOptions,
    ...projectOptions,
    setupFiles: [...projectOptions.setupFiles, 'test/zink/support/setup.js'],
    env: { TEST_DRIVER: 'rusticl' },
    maxWorkers: 1,
    // lavapipe takes over two minutes to compile the private tile of `transpose` in the cpu shape.
    testTimeout: 400_000,
    include: [
      ...existingFiles(FOLDERS.map((folder) => `test/${folder}`)).map((folder) => `${folder}/**/*.test.js`),
      ...existingFiles(['test/zink/driverFaults.js', ...Object.keys(KNOWN_FAILURES)]),
    ],
    exclude: ['**/*.{pure,pocl,oclgrind,rusticl}.test.js'],
  },
});
