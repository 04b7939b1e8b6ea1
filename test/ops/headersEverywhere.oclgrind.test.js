import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TemplatedKernel } from '../../src/index';
import { easycl, freshCL, scratch, sharedCL } from '../support/helpers.js';
import { expectedRandom } from '../support/philox.js';

const cl = sharedCL();
const INCLUDES = '#include <easycl/random.h>\n#include <easycl/atomic.h>\n';
const source = (value) => `${INCLUDES}kernel void k(global float *y) { easycl_atomic_add(y, ${value}); }`;
const [first, second] = expectedRandom(Float32Array, 2, 7);

function valueOf(kernel) {
  const y = new Float32Array(1);
  kernel.inout(y).run1d(1);
  return y[0];
}

test('a template can include the built-in headers, and they draw no warning', () => {
  const template = new TemplatedKernel(cl).set({ seed: 7 });
  expect(valueOf(template.buildKernelFromString(source('easycl_uniform(<%= seed %>, 0)'), 'k', '-Werror'))).toBe(first);
});

test('units that are linked together can each include them', () => {
  const units = [
    `${INCLUDES}float other(void) { return easycl_uniform(7, 1); }`,
    `float other(void);\n${source('other() - easycl_uniform(7, 0)')}`,
  ];
  expect(valueOf(cl.link(units.map((unit) => cl.compileFromString(unit))).kernel('k'))).toBe(second - first);
});

test('the command types and warms up a file that includes them', async () => {
  const cwd = scratch({
    'k.cl': source('easycl_uniform(7, 0)'),
    'jobs.yml': 'jobs:\n  - k:\n      source: k.cl\n      output: shipped\n      device_type: all\n',
  });
  const stdout = expect.stringContaining('global float *y');
  expect(await easycl(['types', 'k.cl'], { cwd })).toMatchObject({ status: 0, stdout });
  expect(await easycl(['warmup', '--yaml', 'jobs.yml'], { cwd })).toMatchObject({ status: 0 });
  const program = freshCL({ cache: join(cwd, 'shipped') }).buildProgram(join(cwd, 'k.cl'));
  expect([program.fromCache, valueOf(program.kernel('k'))]).toEqual([true, first]);
});
