import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUILT_PACKAGE, easycl, scratch } from '../../support/helpers.js';

// These run where PoCL is the only driver, so they show that the command brings Oclgrind in by itself.
const folder = (script, more) =>
  scratch({
    'é h/put.h': '\nvoid put(global int *y, int i) {\n  y[i] = 1;\n}\n',
    'bad.cl': `#include "é h/put.h"
kernel void past(global int *y) { put(y, get_global_id(0) + 2); }
kernel void race(global int *y) {
  y[0] = get_global_id(0);
}`,
    'script.mjs': `import { EasyCL } from '${BUILT_PACKAGE}';\n${script}`,
    ...more,
  });

test("each kind of fault is reported once, at the user's own line", async () => {
  const cwd = folder(`
    EasyCL.create().buildKernel('bad.cl', 'past').out([0, 0]).run1d(3000);
    EasyCL.create().buildKernel('bad.cl', 'race').out([0]).run1d(2, 2);
    EasyCL.create().buildKernelFromString('kernel void split() {\\n if (get_local_id(0)) barrier(CLK_LOCAL_MEM_FENCE);\\n}', 'split').run1d(2, 2);`);
  const { status, stderr } = await easycl(['check', 'script.mjs'], { cwd });
  expect(
    stderr
      .replace(/work-item \(\d+,/g, 'work-item (n,')
      .trim()
      .split('\n\n'),
  ).toEqual([
    `past: out-of-bounds write of 4 bytes in global memory (3000 times, first by work-item (n,0,0))\n  ${join(cwd, 'é h/put.h')}:3: y[i] = 1;`,
    `race: data race (write-write) in global memory (1 time, first by work-item (n,0,0))\n  ${join(cwd, 'bad.cl')}:4: y[0] = get_global_id(0);`,
    'split: barrier divergence: not all work-items of a group reach it alike (1 time)\n  <string>:2: if (get_local_id(0)) barrier(CLK_LOCAL_MEM_FENCE);',
    'easycl: 3 problems found.',
  ]);
  expect(status).toBe(1);
});

test('an overrun that only the length check sees is listed once, and later faults are still found', async () => {
  const cwd = folder(`const cl = EasyCL.create();
    for (const n of [3, 4]) cl.buildKernel('bad.cl', 'past').out(cl.arrayInt(64).subBuffer(0, 2)).run1d(n);
    cl.buildKernel('bad.cl', 'race').out([0]).run1d(2, 2);`);
  const { status, stderr } = await easycl(['check', 'script.mjs'], { cwd });
  expect(stderr.trim().split('\n\n')).toEqual([
    expect.stringContaining('race: data race'),
    expect.stringMatching(/^past, argument 0 .*has 2 elements, but .*put\.h:3 writes y\[i\] up to y\[5\]/),
    'easycl: 2 problems found.',
  ]);
  expect(status).toBe(1);
});

test('a clean script gets its arguments and exits 0, and one that fails does not', async () => {
  const cwd = folder(`const y = [0, 0, 0];
    EasyCL.create().buildKernel('bad.cl', 'past').out(y).run1d(1);
    console.log(y.join(), process.argv[2]);
    process.exitCode = process.argv[3];`);
  expect(await easycl(['check', 'script.mjs', '--help', '0'], { cwd })).toMatchObject({
    status: 0,
    stdout: '0,0,1 --help\n',
  });
  expect(await easycl(['check', 'script.mjs', 'a', '3'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('exited with 3'),
  });
});

test('without Oclgrind it says how to install it', async () => {
  const { status, stderr } = await easycl(['check', '--oclgrind', 'none.so', 'examples/quickstart.js']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('apt-get install oclgrind')]);
});

test('a kernel that rotates bits runs, and its reports keep their lines', async () => {
  const cwd = scratch({
    'k.cl': 'kernel void k(global uint *y) {\n  y[0] = (y[0] << 7) | (y[0] >> 25);\n  y[y[0]] = 1;\n}\n',
    'main.mjs': `import { EasyCL } from '${BUILT_PACKAGE}';
      const y = new Uint32Array([0x80000001]);
      EasyCL.create().buildKernel('k.cl', 'k').inout(y).run1d(1);
      console.log(y[0]);`,
  });
  const { stdout, stderr } = await easycl(['check', 'main.mjs'], { cwd });
  expect(stdout).toBe('192\n');
  expect(stderr).toContain('k.cl:3');
});

const TYPESCRIPT = `import { EasyCL } from '${BUILT_PACKAGE}';
  const y: number[] = [0];
  EasyCL.create().buildKernel('bad.cl', 'race').out(y).run1d(2, 2);`;

test("a TypeScript script runs through the project's tsx", async () => {
  // A stand-in that loads the way tsx does, and knows this script's one annotation.
  const cwd = folder('', {
    'script.mts': TYPESCRIPT,
    'node_modules/tsx/package.json': '{ "type": "module", "exports": "./loader.js" }',
    'node_modules/tsx/loader.js': "import { register } from 'node:module'; register('./hooks.js', import.meta.url);",
    'node_modules/tsx/hooks.js': `import { readFileSync } from 'node:fs';
      export const load = (url, context, next) => url.endsWith('.mts')
        ? { format: 'module', shortCircuit: true, source: readFileSync(new URL(url), 'utf8').replace(': number[]', '') }
        : next(url, context);`,
  });
  expect((await easycl(['check', 'script.mts'], { cwd })).stderr).toContain('easycl: 1 problem found.');
});

test('without tsx, TypeScript runs if Node can strip types, and otherwise the error says what to install', async () => {
  const [major, minor] = process.versions.node.split('.').map(Number);
  const canStrip = major > 22 || (major === 22 && minor >= 6);
  const { stderr } = await easycl(['check', 'script.mts'], { cwd: folder('', { 'script.mts': TYPESCRIPT }) });
  expect(stderr).toContain(canStrip ? 'easycl: 1 problem found.' : 'npm install --save-dev tsx');
});

test('an axis that the launch lacks, and an image function that does not fit the format, are each listed once', async () => {
  const cwd = folder(
    `const cl = EasyCL.create();
    const program = cl.buildProgram('k.cl');
    for (const sizes of [2, 2, [2, 2]]) program.kernel('rows').out([0, 0, 0, 0]).run(sizes);
    program.kernel('anyRank').out([0, 0]).run1d(2);
    const image = (format) => cl.image({ width: 1, height: 1, format });
    program.kernel('copy').in(image('rgba-uint8')).out(image('rgba-int8')).run1d(1);
    program.kernel('copy').in(image('rgba-unorm8')).out(image('rgba-uint8')).run1d(1);`,
    {
      'k.cl': `kernel void rows(global int *y) { y[get_global_id(1) * 2 + get_global_id(0)] = 1; }
kernel void anyRank(global int *y) { y[get_work_dim() > 1 ? get_global_id(1) : get_global_id(0)] = 1; }
float4 first(read_only image2d_t from) { return read_imagef(from, (int2)0); }
kernel void copy(read_only image2d_t a, write_only image2d_t b) { write_imageui(b, (int2)0, convert_uint4(first(a))); }`,
    },
  );
  const { stderr } = await easycl(['check', 'script.mjs'], { cwd });
  expect(stderr.trim().split('\n\n')).toEqual([
    expect.stringMatching(/^rows: k.cl:1 uses get_global_id\(1\), .* 1D launch.*run\(\[width, height\]\)/),
    expect.stringMatching(/^copy, argument 0 .*k.cl:3 calls read_imagef, .*rgba-uint8. Use read_imageui/),
    expect.stringMatching(/^copy, argument 1 .*k.cl:4 calls write_imageui, .*rgba-int8. Use write_imagei,/),
    'easycl: 3 problems found.',
  ]);
});

test('a lost result and an uninitialized variable are problems too', async () => {
  const cwd = folder(`const source = 'kernel void k(global int *y) {\\n int s;\\n *y = s; }';
    const kernel = EasyCL.create().buildKernelFromString(source, 'k');
    for (const _ of [1, 2]) kernel.in([0]).run1d(1);`);
  const { status, stderr } = await easycl(['check', 'script.mjs'], { cwd });
  expect(stderr.trim().split('\n\n')).toEqual([
    expect.stringMatching(/^k: <string>:3 reads s before/),
    expect.stringMatching(/^k, argument 0 .*is lost/),
    'easycl: 2 problems found.',
  ]);
  expect(status).toBe(1);
});
