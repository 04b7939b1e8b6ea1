import { defineConfig } from 'vitest/config';
import { projectOptions, runOptions } from './test/support/testConfig.js';
import { vendorProjects } from './test/vendors/projects.js';

// A test's file name says where it runs: *.pure.test.js needs no driver, *.DRIVER.test.js runs on that driver, and
// every other test runs on each.
const DRIVERS = ['pocl', 'oclgrind', 'rusticl'];

// The one exception: a test whose subject is not the driver gains nothing from a third, so the driver that is slow at it leaves it out.
const NOT_ON_RUSTICL = [
  'test/{cli,source,templates,tuning}/**',
  'test/cache/{trust,environment}.test.js',
  'test/docs.test.js',
];
const NOT_ON_POCL = ['test/checked/fitting.test.js', 'test/easycl/checks/warnings.test.js'];

const onDriver = (name, leftOut = []) => ({
  test: {
    ...projectOptions,
    name,
    env: { TEST_DRIVER: name },
    include: ['test/**/*.test.js'],
    exclude: [
      ...['pure', ...DRIVERS].filter((other) => other !== name).map((other) => `**/*.${other}.test.js`),
      'test/vendors/**',
      ...leftOut,
    ],
  },
});

// Checked runs change no correct program, so these tests run once more with them on.
const checked = {
  ...projectOptions,
  name: 'checked',
  env: { TEST_DRIVER: 'oclgrind', TEST_CHECKED: '1' },
  include: ['test/{easycl/arguments,easycl/launch,ops,wrappers}/**/*.test.js'],
  // The ready-made operations are never rewritten, and readyMade.test.js stands for them. operations.test.js and
  // calls.test.js cover the rewritten ones in a fraction of the time that exactness.test.js takes.
  exclude: [
    '**/*.{pure,pocl,oclgrind,rusticl}.test.js',
    'test/ops/{argmin,exactness,histogram,matmul,random,sort,topK}.test.js',
  ],
};

export default defineConfig({
  test: {
    ...runOptions,
    projects: [
      { test: { ...projectOptions, name: 'pure', include: ['test/**/*.pure.test.js'] } },
      onDriver('pocl', NOT_ON_POCL),
      onDriver('oclgrind'),
      onDriver('rusticl', NOT_ON_RUSTICL),
      { test: checked },
      ...vendorProjects(projectOptions),
    ],
  },
});
