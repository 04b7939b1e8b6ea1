import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUILT_PACKAGE, easycl, scratch } from '../../support/helpers.js';

test('two identical inline kernels are each reported at their own line', async () => {
  const launch = `cl.kernel\`kernel void k(global int *y, global const int *at) { y[*at] = get_global_id(1); }\`.out(cl.arrayInt(1)).in([3]).run1d(1);`;
  const lines = [`const cl = (await import('${BUILT_PACKAGE}')).EasyCL.create();`, launch, '', launch];
  const { stdout, stderr } = await easycl(['check', join(scratch({ 'a.mjs': lines.join('\n') }), 'a.mjs')]);
  // Oclgrind finds the writes, and easycl finds the ids.
  expect((stdout + stderr).match(/a\.mjs:\d+(:| uses)/g)).toEqual([
    'a.mjs:2:',
    'a.mjs:4:',
    'a.mjs:2 uses',
    'a.mjs:4 uses',
  ]);
});
