import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TemplatedKernel } from '../../../src/index';
import { easycl, freshCL, scratch } from '../../support/helpers.js';

test('a job file of the first release builds what it names, where it says', async () => {
  const folder = scratch();
  cpSync(new URL('../../fixtures/jobs1', import.meta.url), folder, { recursive: true });
  expect(await easycl(['warmup', '--yaml', join(folder, 'jobs.yml')])).toMatchObject({
    stdout: '4 builds: 4 compiled, 0 already cached, 0 failed\n',
    status: 0,
  });
  const cl = freshCL({ cache: join(folder, 'shipped') });
  const [source, includeDirs] = [join(folder, 'fill.cl'), [join(folder, 'include')]];
  const programs = [
    cl.loadProgram('1.10'),
    cl.buildProgram(source, { options: '-D N=4', includeDirs }),
    ...[5, 6].map((N) => new TemplatedKernel(cl).set({ N }).buildProgram(source, { includeDirs })),
  ];
  const results = programs.map((program) => {
    const y = [0];
    program.kernel('fill').out(y).run1d(1);
    return [program.fromCache, y[0]];
  });
  expect(results).toEqual([13, 14, 15, 16].map((value) => [true, value]));
});
