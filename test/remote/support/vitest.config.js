// The tests that run through two servers as they are. Most of the others count devices, or give a kernel a sub-buffer.
import { defineConfig } from 'vitest/config';
import { existingFiles, projectOptions, runOptions } from '../../support/testConfig.js';

export default defineConfig({
  test: {
    ...runOptions,
    ...projectOptions,
    setupFiles: [...projectOptions.setupFiles, 'test/remote/support/setup.js'],
    env: { TEST_DRIVER: 'pocl' },
    maxWorkers: 1,
    include: existingFiles([
      'test/group/group.test.js',
      'test/commands/async.test.js',
      'test/commands/cancel.test.js',
      'test/easycl/arguments/arguments.test.js',
      'test/easycl/launch/launch.test.js',
      'test/layout/struct.test.js',
      'test/ops/operations.test.js',
      'test/wrappers/buffers.test.js',
      'test/wrappers/images.test.js',
      'test/wrappers/model.test.js',
    ]),
  },
});
