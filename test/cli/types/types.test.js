import { appendFileSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { easycl, projectRoot, run, SAXPY, scratch, vendors } from '../../support/helpers.js';

const KERNELS = `typedef double real; typedef struct { int a; } S;
  kernel void mixed(real new, int3 in, S s, global const uint2 *step, local float *t, global S *out) {}
  kernel void pictures(read_only image2d_t a, sampler_t s, write_only image2d_t b, global half *h) {}
  kernel void nothing() {}`;

const USE = `import { EasyCL, struct } from 'easycl';
  import { typed } from './kernels.js';
  const cl = EasyCL.create();
  const [x, y] = [Float32Array.of(1), cl.arrayFloat(1)];
  const S = struct({ a: 'int' });
  const saxpy = typed(cl).buildKernel('saxpy.cl', 'saxpy');
  const program = typed(cl.buildProgram('more.cl'));
  const image = cl.image({ width: 1, height: 1 });

  saxpy.in(2).in(x).inout(y).run1d(1);
  await saxpy.args({ a: 2, x: [1], y }).bind().set('a', 3).run1dAsync(1);
  program.kernel('mixed').in(1).in([1, 2n, true]).in({ a: 1 }, S).in(new Int32Array(2)).localFloats(1).out(S.array(1)).run1d(1);
  program.kernel('pictures').in(image).in(cl.sampler()).out(cl.image({ width: 1, height: 1 })).out(new Uint16Array(1)).run1d(1);
  program.kernel('nothing').run1d(1);
  cl.buildKernel('saxpy.cl', 'saxpy').in(1).in(x).inout(y).run1d(1);
  const id: number = S.array(1).get(0).a;
  console.log(y.get(0) + id);

  export function mistakes() {
    ${[
      "typed(cl).buildKernel('saxpy.cl', 'saxpi')",
      "typed(cl).buildKernel('some/saxpy.cl', 'mixed')",
      "program.kernel('none')",
      'saxpy.in(x)',
      'saxpy.in(2).in(new Float64Array(1))',
      'saxpy.in(2).in(cl.arrayInt(1))',
      'saxpy.in(2).out(x)',
      'saxpy.in(2).in(x).run1d(1)',
      'saxpy.run1d(1)',
      'saxpy.in(2).in(x).inout(y).in(1)',
      'saxpy.args({ a: 2, x })',
      "saxpy.in(2).in(x).inout(y).bind().set('a', x)",
      "program.kernel('mixed').in(1).in([1, 2])",
      "program.kernel('mixed').in(1).in([1, 2, 3]).in(S.value({ a: 1 })).in(null).localInts(1)",
      "program.kernel('pictures').out(image)",
      "S.array([{ a: 'text' }])",
      'S.array(1).get(0).b',
    ]
      .map((line) => `// @ts-expect-error\n${line};`)
      .join('\n')}
  }`;

const project = () =>
  scratch({
    'package.json': '{ "type": "module" }',
    'saxpy.cl': readFileSync(SAXPY),
    'more.cl': KERNELS,
    'use.ts': USE,
  });
const TYPES = ['types', 'saxpy.cl', 'more.cl'];

test('with the generated module, wrong calls do not compile and right ones run', async () => {
  const cwd = project();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(projectRoot, join(cwd, 'node_modules/easycl'));
  expect(await easycl([...TYPES, '--out', 'kernels.ts'], { cwd })).toMatchObject({ status: 0, stderr: '' });
  expect(readFileSync(join(cwd, 'kernels.ts'), 'utf8')).toContain('/** `float a` */\n  in(a: number): saxpy$1;');
  const tsc = [
    join(projectRoot, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'node16',
    '--target',
    'es2022',
    'use.ts',
  ];
  expect(await run(process.execPath, tsc, { cwd })).toMatchObject({ stdout: '', status: 0 });
  expect(await run(process.execPath, ['use.js'], { cwd })).toMatchObject({ stdout: '6\n', stderr: '' });
});

test('--check passes on any driver, and fails once a kernel changes', async () => {
  const cwd = project();
  await easycl([...TYPES, '--out', 'kernels.ts'], { cwd, env: { OCL_ICD_VENDORS: vendors('oclgrind') } });
  expect((await easycl(TYPES, { cwd })).stdout).toBe(readFileSync(join(cwd, 'kernels.ts'), 'utf8'));
  const check = () => easycl([...TYPES, '--out', 'kernels.ts', '--check'], { cwd });
  expect((await check()).status).toBe(0);
  appendFileSync(join(cwd, 'more.cl'), 'kernel void added() {}');
  expect(await check()).toMatchObject({ status: 1, stderr: expect.stringContaining('out of date') });
  expect(await easycl([...TYPES, '--out', 'use.ts'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('left as it is'),
  });
});
