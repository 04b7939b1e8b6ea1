import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { BUNDLERS, runBundled } from '../scripts/bundlers.js';
import { projectRoot, run, scratch, SQUARE } from './support/helpers.js';

async function output(command, args, cwd) {
  const { stdout, stderr, status } = await run(command, args, { cwd, timeout: 280_000 });
  expect(status, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout.trim();
}

/** The project as a checkout has it. Packing rebuilds dist/, which other tests are using. */
function checkout() {
  const copy = scratch();
  const files = [
    'src',
    'kernels',
    'esm-wrapper',
    'scripts',
    'docs',
    'README.md',
    'LICENSE',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'tsup.config.ts',
  ];
  for (const name of files) cpSync(join(projectRoot, name), join(copy, name), { recursive: true });
  return copy;
}

async function pack() {
  const copy = checkout();
  symlinkSync(join(projectRoot, 'node_modules'), join(copy, 'node_modules'));
  await output('npm', ['pack', '--silent'], copy);
  return join(
    copy,
    readdirSync(copy).find((name) => name.endsWith('.tgz')),
  );
}

let packed;
const tarball = () => (packed ??= pack());

const SOURCES = {
  'npm pack': tarball,
  'a git URL': async () => {
    const copy = checkout();
    await output('git', ['init', '--quiet'], copy);
    await output('git', ['add', '.'], copy);
    await output(
      'git',
      ['-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '--quiet', '-m', 'test'],
      copy,
    );
    return `git+file://${copy}`;
  },
};

const JOB = `
  const cl = EasyCL.create();
  const b = new Float32Array(3);
  cl.buildKernel('foo.cl', 'square').in(Float32Array.of(1, 2, 3)).out(b).run1d(3, 64);
  console.log(b.join(), new TemplatedKernel(cl).set('n', 5).render('{{n}}'), sum(cl, b));`;
const IMPORT = "import { EasyCL, sum, TemplatedKernel } from 'easycl';";
const WRONG = `\n// @ts-expect-error a string is no argument\ncl.getKernel('k').in('text');
const owner: EasyCL = cl.arrayInt(1).getCl();`;

describe.each(Object.keys(SOURCES))('installed from %s', (source) => {
  test('the main job runs through import and require, with types', { timeout: 300_000 }, async () => {
    const app = scratch({
      'package.json': '{}',
      'foo.cl': readFileSync(SQUARE),
      'job.mjs': IMPORT + JOB,
      'job.cjs': `const { EasyCL, sum, TemplatedKernel } = require('easycl');${JOB}`,
    });
    await output('npm', ['install', '--prefer-offline', await SOURCES[source]()], app);
    for (const script of ['job.mjs', 'job.cjs'])
      expect(await output(process.execPath, [script], app)).toBe('1,4,9 5 14');
    expect(await output('npx', ['easycl', 'info', 'foo.cl'], app)).toContain('kernel void square');

    for (const name of ['job.mts', 'job.cts']) writeFileSync(join(app, name), IMPORT + JOB + WRONG);
    const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
    await output(
      process.execPath,
      [tsc, '--strict', '--noEmit', '--module', 'node16', '--target', 'es2022', 'job.mts', 'job.cts'],
      app,
    );

    const { scripts } = JSON.parse(readFileSync(join(app, 'node_modules/easycl/package.json'), 'utf8'));
    expect(Object.keys(scripts).filter((name) => /install/.test(name))).toEqual([]);
  });
});

test.each([
  ['publint', '--strict'],
  ['attw', '--quiet'],
])('%s finds nothing wrong with the tarball', async (tool, flag) => {
  await output('npx', [tool, await tarball(), flag], projectRoot);
});

test.each(Object.keys(BUNDLERS).filter((name) => name.startsWith('esbuild')))(
  'an application bundled by %s runs where there is only koffi',
  async (name) => expect(await runBundled(name, scratch(), projectRoot)).toBe('1,4,9 5 14 square true'),
);
