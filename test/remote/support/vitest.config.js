// The tests that run through two servers as they are. Most of the others count devices, or give a kernel a sub-buffer.
import { defineConfig } from 'vitest/config';
import { compiledSource } from '../../support/compiledSource.js';

export default defineConfig({
  test: {
    globalSetup: 'test/support/globalSetup.js',
    setupFiles: ['test/support/setup.js', 'test/remote/support/setup.js'],
    alias: [compiledSource],
    env: { TEST_DRIVER: 'pocl' },
    maxWorkers: 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    include: [
      'test/group/group.test.js',
      'test/commands/{async,cancel}.test.js',
      'test/easycl/arguments/arguments.test.js',
      'test/easycl/launch/launch.test.js',
      'test/ops/operations.test.js',
      'test/wrappers/{buffers,images,model,struct}.test.js',
    ],
  },
});
