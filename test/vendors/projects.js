const SHARED = ['commands', 'easycl/{launch,checks}', 'ops', 'wrappers'].map((folder) => `test/${folder}/**/*.test.js`);
/** These test the operations' own kernels, which only the low group limits of `discrete` change. */
const ABOUT_KERNELS = 'test/ops/{argmin,evaluate,histogram,lines,matmul,random,sort,topK}.test.js';

/** The launch, data, asynchronous and operation tests under each simulated vendor, and those named `*.VENDOR.test.js`. */
export const vendorProjects = (common) =>
  ['discrete', 'integrated', 'sparse'].map((name) => ({
    test: {
      ...common,
      name,
      env: { TEST_DRIVER: 'oclgrind', TEST_VENDOR: name },
      setupFiles: [...common.setupFiles, 'test/vendors/setup.js'],
      include: [...SHARED, `test/vendors/*.${name}.test.js`],
      exclude: ['**/*.{pure,pocl,oclgrind,rusticl}.test.js', ...(name === 'discrete' ? [] : [ABOUT_KERNELS])],
    },
  }));
