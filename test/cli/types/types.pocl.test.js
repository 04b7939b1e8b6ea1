import { appendFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, easycl, projectRoot, range, run, SAXPY, scratch, vendors } from '../../support/helpers.js';

const KERNELS = `typedef double real; typedef struct { int a; } S;
  kernel void mixed(real new, int3 in, S s, global const uint2 *step, local float *t, global S *out) { *out = s; }
  kernel void pictures(read_only image2d_t a, sampler_t s, write_only image2d_t b, global half *h) { vstore_half(1.0f, 0, h); }
  kernel void nothing() {}
  kernel void a(int b_expects_c) {}
  kernel void a_expects_b(float c) {}
  kernel void wide(${range(120, (n) => `int p${n}`).join(', ')}) {}`;

const USE = `import { type CLArray, type CLBuffer, type CLImage, EasyCL, struct, TemplatedKernel, tune } from 'easycl';
  import { type BoundKernel, type CLKernel, type CLProgram, DeviceGroup, sum } from 'easycl';
  import { type Kernels, type Ready, type saxpy_arguments, type Start, typed, type TypedBuilder } from './kernels.js';
  const cl = EasyCL.create();
  const [x, y] = [Float32Array.of(1), cl.arrayFloat(1)];
  const S = struct({ a: 'int' });
  const saxpy = typed(cl).buildKernel('saxpy.cl', 'saxpy');
  const program = typed(cl).buildProgram('more.cl');
  typed(cl.buildProgram('saxpy.cl')).kernel('saxpy').in(1);
  const image = cl.image({ width: 1, height: 1 });

  saxpy.in(2).in(x).inout(y).run1d(1);
  await saxpy.args({ a: 2, x: [1], y }).bind().set('a', 3).run1dAsync(1);
  program.kernel('mixed').in(1).in([1, 2n, true]).in({ a: 1 }, S).in(new Int32Array(2)).localFloats(1).out(S.array(1)).run1d(1);
  program.kernel('pictures').in(image).in(cl.sampler()).out(cl.image({ width: 1, height: 1 })).out(new Uint16Array(1)).run1d(1);
  program.kernel('nothing').run1d(1);
  cl.buildKernel('saxpy.cl', 'saxpy').in(1).in(x).inout(y).run1d(1);
  const id: number = S.array(1).get(0).a;
  console.log(y.get(0) + id);

  export async function fits(floats: CLImage<Float32Array>) {
    const made = cl.array(new Float32Array(1));
    made.swap(y);
    y.swap(made);
    made.copyTo(y);
    y.copyTo(made);
    await made.copyToAsync(cl.buffer(Float32Array, 1));
    cl.wrap(x).copyTo(y);
    cl.wrap(x).swap(cl.wrap(y.read()));
    cl.array(S, 1).copyTo(cl.array(S.array(1)));
    cl.array(S, 1).swap(cl.array(S.array(1)));
    const general: [CLBuffer, CLArray, CLArray<Float32Array>, CLBuffer<Float32Array>, CLImage] = [made, made, made, made, floats];
    general[0].copyTo(made);
    const values: number[] = [...made, ...Float32Array.from(y), ...floats.read()];
    tune(cl, {
      kernel: saxpy, local: [1, 2], outputs: [y], reference: [[1]],
      launch: (kernel, { local }) => kernel.in(2).in(x).inout(y).run1d(2, local),
    });
    const pixels: [Uint8Array, Float32Array] = [image.read(), cl.image({ width: 1, format: 'r-float32' }).read()];
    cl.storeKernel('saxpy', saxpy);
    cl.storeKernel('nothing', program.kernel('nothing'));
    typed(cl).buildProgram(['saxpy.cl', 'more.cl']).kernel('saxpy').in(1);
    typed(new TemplatedKernel(cl)).buildProgram('more.cl').dispose();
    (await typed(cl).buildProgramAsync(new URL('file:///more.cl'))).kernel('a_expects_b').in(1).run1d(1);
    return values;
  }

  export function goesWherePlainOnesDo(all: Kernels[keyof Kernels], plain: CLKernel) {
    const whole = typed(EasyCL.create());
    const total: number = sum(whole, whole.array([1, 2]));
    const templated = typed(new TemplatedKernel(whole)).set('n', total);
    const ready = whole.buildKernel(['saxpy.cl', 'more.cl'], 'saxpy').in(2).in(x).inout(y);
    DeviceGroup.create([whole]);
    tune(whole, { kernel: saxpy, outputs: [y], reference: [[1]], launch: (kernel: CLKernel) => kernel.run1d(1) });
    whole satisfies EasyCL;
    templated satisfies TemplatedKernel;
    program satisfies CLProgram;
    ready.bind() satisfies BoundKernel;
    [all, saxpy, saxpy.in(2), ready, program.kernel('nothing'), program.kernel('wide')] satisfies CLKernel[];
    [whole, templated] satisfies TypedBuilder[];
    [ready, plain] satisfies Ready<saxpy_arguments>[];
    const launch = <Args>(kernel: Start<Args>, values: Args) => kernel.args(values).run1d(1);
    launch(saxpy, { a: 2, x, y });
    program.tag('more').kernel(plain.name);
    whole.buildKernelFromString('', 'any').in(1).run1d(1);
    whole.dispose();
  }

  export function mistakes() {
    ${[
      "typed(cl).buildKernel('saxpy.cl', 'saxpi')",
      "typed(cl).buildKernel('some/saxpy.cl', 'mixed')",
      "program.kernel('none')",
      "program.kernel('saxpy')",
      'cl.array(x).swap(cl.arrayInt(1))',
      'cl.array(x).swap(cl.wrap(x))',
      'cl.array(x).copyTo(cl.array(new Float64Array(1)))',
      'y.copyTo(cl.array(S, 1))',
      'image.read() satisfies Float32Array',
      'saxpy.in(x)',
      'saxpy.in(2).in(new Float64Array(1))',
      'saxpy.in(2).in(cl.arrayInt(1))',
      'saxpy.in(2).out(x)',
      'saxpy.in(2).in(x).run1d(1)',
      'saxpy.run1d(1)',
      'saxpy.in(2).in(x).inout(y).in(1)',
      'saxpy.args({ a: 2, x })',
      'saxpy.in()',
      'saxpy.in(2).args({ a: 2, x, y })',
      'saxpy.in(2).bind()',
      'saxpy.in(2).in(x).runAsync([1])',
      'saxpy.in(2) satisfies Ready<saxpy_arguments>',
      "program.kernel('mixed') satisfies Kernels['saxpy']",
      "program.kernel('nothing').in(1)",
      "typed(new TemplatedKernel(cl)).set('n', 1).buildKernel('saxpy.cl', 'saxpi')",
      "saxpy.in(2).in(x).inout(y).bind().set('b', 1)",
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
  expect(readFileSync(join(cwd, 'kernels.ts'), 'utf8')).toContain(
    '/** `float a` */\n  in(a: number): saxpy_expects_x;',
  );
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

test('a folder stands for the kernel files under it', async () => {
  const cwd = scratch({
    'k/one.cl': 'kernel void one(int a) {}',
    'k/deep/two.cl': 'kernel void two(float b) {}',
    'k/part.cl': 'return 1;',
    'k/node_modules/other.cl': 'kernel void other() {}',
    'empty/notes.txt': 'kernel',
  });
  const named = await easycl(['types', 'k/one.cl', 'k/deep/two.cl'], { cwd });
  expect(named.stdout).toContain('two: two_expects_b;');
  expect(await easycl(['types', 'k'], { cwd })).toEqual(named);
  expect((await easycl(['types', 'empty'], { cwd })).stderr).toContain('The folder empty has no .cl file');
  expect((await easycl(['types', 'k', '--watch'], { cwd })).stderr).toContain('--watch needs --out');
});

test('--watch follows headers and new files, and keeps the module through a build error', async () => {
  const cwd = scratch({ 'k/one.cl': '#include "../t.h"\nkernel void one(T a) {}', 't.h': 'typedef float T;' });
  const generated = () => readFileSync(join(cwd, 'k.ts'), 'utf8');
  let child;
  let log = '';
  const onStart = (started) => (child = started).stderr.on('data', (text) => (log += text));
  const ended = run(process.execPath, [CLI, 'types', 'k', '--out', 'k.ts', '--watch'], { cwd, onStart });
  const logged = (text) => expect.poll(() => log, { timeout: 60_000 }).toContain(text);
  const change = (file, source, text) => {
    log = '';
    writeFileSync(join(cwd, file), source);
    return logged(text);
  };
  try {
    await logged('up to date');
    expect(generated()).toContain('in(a: number)');
    await change('t.h', 'typedef wrong T;', 'wrong');
    expect(generated()).toContain('in(a: number)');
    await change('t.h', 'typedef int T;', 'up to date');
    expect(generated()).toContain('in(a: Integer)');
    await change('k/two.cl', 'kernel void two(int b) {}', 'up to date');
    expect(generated()).toContain('two: two_expects_b;');
  } finally {
    child.kill();
    await ended;
  }
});
