import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EasyCL, TemplatedKernel } from '../../src/index';
import { CLI, easycl, freshCL, run, SAXPY, scratch, vendors } from '../support/helpers.js';

const [device] = EasyCL.devices();
const kernel = (name) => `kernel void ${name}(global int *y) { *y = N; }`;

test('devices lists indexes and limits, as text and as JSON', async () => {
  expect((await easycl(['devices'])).stdout).toMatch(
    new RegExp(`Platform 0: .*\n  Device 0: [^]*Largest work-group +${device.maxWorkGroupSize}`),
  );
  expect(JSON.parse((await easycl(['devices', '--json'])).stdout)).toMatchObject([{ index: 0, name: device.name }]);
  expect(await easycl(['devices'], { env: { OCL_ICD_VENDORS: vendors('none') } })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('apt-get install'),
  });
});

test("info shows each kernel's signature and limits, or the diagnostics", async () => {
  const cwd = scratch({ 'a.cl': 'kernel void a(global T *y) { local int t[8]; t[*y] = 1; barrier(1); *y = t[0]; }' });
  expect((await easycl(['info', 'a.cl', '--options', '-D T=int'], { cwd })).stdout).toMatch(
    /kernel void a\(global int \*y\)\n {2}Largest work-group size +\d+\n {2}Preferred multiple +\d+\n {2}Local memory +32 bytes\n {2}Private memory +\d+ bytes/,
  );
  expect(await easycl(['info', 'a.cl'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/a\.cl:1:22: error: unknown type name 'T'\n.*\n +\^/),
  });
});

test('warmup goes on after a failure, and what it warms is a hit', async () => {
  const cwd = scratch({ 'k/a.cl': 'oops', 'k/b.cl': kernel('b'), 'k/sub/c.cl': kernel('c'), 'k/d.txt': 'oops' });
  const warm = (...more) => easycl(['warmup', 'k', '--options=-DN=1', '-o', 'out', ...more], { cwd });
  expect(await warm()).toMatchObject({
    status: 1,
    stdout: '2 builds: 1 compiled, 0 already cached, 1 failed\n',
    stderr: expect.stringContaining('a.cl:1:'),
  });
  expect((await warm('--recursive', '--verbose')).stdout).toMatch(
    /b\.cl on .*: already cached\n.*c\.cl on .*: compiled\n/,
  );
  expect((await warm('--force-rebuild')).stdout).toContain('1 compiled, 0 already');
  expect(
    freshCL({ cache: join(cwd, 'out') }).buildKernel(join(cwd, 'k/sub/c.cl'), 'c', '-D N=1').program.fromCache,
  ).toBe(true);
});

test('warmup runs a job file from its own folder, with tags and templates', async () => {
  const folder = scratch({
    'a.cl': `#include "n.h"\n${kernel('a')}`,
    'inc/n.h': '#define N 4',
    't.ocl': 'kernel void t(global {{type}} *y) {}',
    'jobs.yml': `jobs:
    - example:
        source: a.cl
        output: out
        recursive: true
        extension: cl
        device_regex: ".*"
        platform_index: 0
        options: -I inc
        tag: 1.10
        verbose: 0
    - templates:
      source: .
      output: out
      extension: ocl
      device_type: all
      values: [{ type: int }, { type: float }]`,
  });
  expect(await easycl(['warmup', '--yaml', join(folder, 'jobs.yml')])).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('3 compiled'),
  });
  const cl = freshCL({ cache: join(folder, 'out') });
  expect(cl.loadProgram('1.10').kernelNames).toEqual(['a']);
  expect(new TemplatedKernel(cl).set('type', 'float').buildProgram(join(folder, 't.ocl')).fromCache).toBe(true);
});

test('warmup chooses among the devices of several platforms', async () => {
  const devicesFor = async (...flags) => {
    const { stdout } = await easycl(['warmup', SAXPY, '-v', ...flags], { env: { OCL_ICD_VENDORS: vendors('both') } });
    return [...stdout.matchAll(/ on (Oclgrind)?/g)].map((match) => match[1] ?? 'PoCL').sort();
  };
  expect(await devicesFor('--device-type', 'all')).toEqual(['Oclgrind', 'PoCL']);
  expect(await devicesFor('--device-type', 'cpu')).toEqual(['PoCL']);
  expect(await devicesFor('--platform-regex', '(?i)portable', '--platform-index', '9', '--device-index', '0')).toEqual([
    'PoCL',
  ]);
  expect(await devicesFor('--device-regex', 'Simul')).toEqual(['Oclgrind']);
});

test('warmup shows progress on a terminal', async () => {
  const pretend = 'data:text/javascript,process.stderr.isTTY = true';
  expect((await run(process.execPath, ['--import', pretend, CLI, 'warmup', SAXPY])).stderr).toContain('[1/1] ');
});

test('cache lists, verifies, prunes and clears, and keeps tags unless asked', async () => {
  const folder = scratch({ 'notes.txt': 'mine' });
  const cache = (...args) => easycl(['cache', ...args], { env: { EASYCL_CACHE_DIR: folder } });
  const kinds = () => readdirSync(folder).map((name) => name.slice(0, 3));
  freshCL({ cache: folder }).buildProgram(SAXPY, { tag: 'my\x1btag' });
  expect((await cache('dir')).stdout).toBe(`${folder}\n`);
  expect((await cache('list')).stdout).toMatch(/tag .* my%1Btag [^]*2 entries/);
  expect(await cache('verify')).toMatchObject({ status: 0, stdout: '2 entries checked, 0 damaged\n' });
  writeFileSync(join(folder, readdirSync(folder)[0]), 'x');
  expect(await cache('verify')).toMatchObject({ status: 1, stdout: expect.stringContaining('1 damaged') });
  await cache('prune', '--max-size', '1K');
  expect(kinds()).toEqual(['bin', 'not', 'tag']);
  await cache('clear');
  expect(kinds()).toEqual(['not', 'tag']);
  await cache('clear', '--tags');
  expect(kinds()).toEqual(['not']);
});
