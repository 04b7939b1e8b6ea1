// `npm run test:quick`: the main paths, on PoCL alone. Keep it under a minute on two cores; each kernel costs a compile.
import { defineConfig } from 'vitest/config';
import { existingFiles, projectOptions, runOptions } from './testConfig.js';

export default defineConfig({
  test: {
    ...runOptions,
    ...projectOptions,
    env: { TEST_DRIVER: 'pocl' },
    include: existingFiles([
      'test/cache/hits.test.js',
      'test/commands/async.test.js',
      'test/easycl/arguments/arguments.test.js',
      'test/easycl/launch/hostArrays.test.js',
      'test/easycl/launch/shapes.pure.test.js',
      'test/layout/struct.test.js',
      'test/ops/readyMade.test.js',
      'test/source/analysis/reach.pure.test.js',
      'test/source/preprocess/includes.pure.test.js',
      'test/wrappers/buffers.test.js',
    ]),
  },
});
