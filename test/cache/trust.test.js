import { chmodSync, chownSync, cpSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { decodeEntry, encodeEntry } from '../../src/cache/entry';
import { FileCache, MemoryCache } from '../../src/index';
import {
  driver,
  expectError,
  freshCL,
  pretendAnotherDriverVersion,
  range,
  resultOf,
  runScript,
  SAXPY,
  scratch,
  spy,
  SQUARE,
} from '../support/helpers.js';

const KERNEL = 'kernel void k(global int *y) { *y = VALUE; }';

function valueOf(program) {
  const y = [0];
  program.kernel('k').out(y).run1d(1);
  return y[0];
}

const SAXPY_SCRIPT = `const cl = EasyCL.create(); const y = [1];
  cl.buildKernel(SAXPY, 'saxpy').in(2).in([3]).inout(y).run1d(1); print({ y, ...cl.cacheStats });`;

describe('never stale', () => {
  /** The values before and after `change`, from the same EasyCL and from a new one. */
  function around(files, change, options) {
    const folder = scratch(files);
    const cl = freshCL();
    const value = (each) => valueOf(each.buildProgram(join(folder, 'k.cl'), options?.(folder)));
    const before = value(cl);
    change(folder);
    return [before, value(freshCL()), value(cl)];
  }

  test('a nested header that changes with its size and time kept', () => {
    const files = { 'k.cl': `#include "a.h"\n${KERNEL}`, 'a.h': '#include "b.h"', 'b.h': '#define VALUE 1' };
    const change = (folder) => {
      const { atime, mtime } = statSync(join(folder, 'b.h'));
      writeFileSync(join(folder, 'b.h'), '#define VALUE 2');
      utimesSync(join(folder, 'b.h'), atime, mtime);
    };
    expect(around(files, change)).toEqual([1, 2, 2]);
  });

  test('a new header that shadows an old one', () => {
    const files = { 'k.cl': `#include "a.h"\n${KERNEL}`, 'inc/a.h': '#define VALUE 1' };
    const change = (folder) => writeFileSync(join(folder, 'a.h'), '#define VALUE 2');
    expect(around(files, change, (folder) => ({ includeDirs: [join(folder, 'inc')] }))).toEqual([1, 2, 2]);
  });

  test.each(['#define H "a.h"\n#include H', '#define S(x) #x\n#include S(a.h)'])(
    'a computed include: %j',
    (include) => {
      const change = (folder) => writeFileSync(join(folder, 'a.h'), '#define VALUE 2');
      expect(around({ 'k.cl': `${include}\n${KERNEL}`, 'a.h': '#define VALUE 1' }, change)).toEqual([1, 2, 2]);
    },
  );

  test('other options', () => {
    const cl = freshCL();
    const source = `#if __OPENCL_C_VERSION__ < 120\n#define VALUE 3\n#else\n#define VALUE N\n#endif\n${KERNEL}`;
    const options = ['-DN=1', '-DN=2', '-DN=2 -cl-std=CL1.1'];
    expect(options.map((each) => valueOf(cl.buildProgramFromString(source, each)))).toEqual([1, 2, 3]);
  });

  test('another driver version', () => {
    const cache = new MemoryCache();
    freshCL({ cache }).buildProgram(SAXPY, { tag: 't' });
    const { name, driverVersion } = freshCL().device;
    pretendAnotherDriverVersion();
    const cl = freshCL({ cache });
    expect(cl.buildProgram(SAXPY).fromCache).toBe(false);
    expectError(
      () => cl.loadProgram('t'),
      'TAG_UNAVAILABLE',
      `It exists for: ${name} (${cl.device.platform.name}, driver ${driverVersion}).`,
    );
  });
});

describe('never fatal', () => {
  const entryOf = (path) => {
    const cache = new MemoryCache();
    freshCL({ cache }).buildProgram(path);
    const [key] = cache.keys();
    return { key, bytes: Buffer.from(cache.get(key)) };
  };

  test('a damaged, foreign or rejected entry is rebuilt and replaced', async () => {
    const { key, bytes } = entryOf(SAXPY);
    const damages = [
      bytes.subarray(0, bytes.length >> 1),
      Buffer.alloc(0),
      bytes.map((byte, at) => (at === bytes.length - 100 ? byte ^ 1 : byte)),
      Buffer.from('some other program wrote this file, and it is long enough to have a header'),
      entryOf(SQUARE).bytes,
      encodeEntry({ ...decodeEntry(bytes), binary: Buffer.alloc(500, 'not a binary') }),
    ];
    for (const damaged of damages) {
      const cache = scratch({ [`${key}.easycl`]: damaged });
      expect(await resultOf(SAXPY_SCRIPT, { env: { EASYCL_CACHE_DIR: cache } })).toEqual({
        y: [7],
        hits: 0,
        misses: 1,
        repairs: 1,
      });
      expect(freshCL({ cache }).buildProgram(SAXPY).fromCache).toBe(true);
    }
  });

  /** Builds two programs in each of two EasyCLs, as a user who is not root, and gives the warnings. */
  async function warningsWith(cache) {
    const driverCache = scratch();
    chmodSync(driverCache, 0o777);
    const script = `const warnings = []; process.on('warning', ({ message }) => warnings.push(message));
      const cls = [EasyCL.create(), EasyCL.create()];
      if (process.getuid() === 0) { process.setgid(65534); process.setuid(65534); }
      const y = [0];
      for (const cl of cls) for (const n of [1, 2]) cl.buildKernelFromString('kernel void k(global int *y) { *y += N; }', 'k', { defines: { N: n }, tag: 't' }).inout(y).run1d(1);
      setImmediate(() => print({ y, warnings }));`;
    const { y, warnings } = await resultOf(script, {
      cwd: '/',
      flags: ['--no-warnings'],
      env: { EASYCL_CACHE_DIR: cache, POCL_CACHE_DIR: driverCache },
    });
    expect(y).toEqual([6]);
    return warnings;
  }

  test('a read-only folder costs one warning', async () => {
    const cache = scratch();
    chmodSync(cache, 0o555);
    expect(await warningsWith(cache)).toEqual([expect.stringMatching(/Cannot use the cache in .*EACCES/)]);
  });

  test('a file in the place of the folder costs one warning', async () => {
    const parent = scratch({ file: '' });
    chmodSync(parent, 0o755);
    expect(await warningsWith(join(parent, 'file'))).toEqual([expect.stringContaining('is not a folder')]);
  });

  test('a back end that always throws costs one warning', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
    const broken = () => {
      throw new Error('down');
    };
    const cl = freshCL({ cache: { get: broken, set: broken, delete: broken, keys: broken } });
    expect([1, 2].map((n) => valueOf(cl.buildProgramFromString(KERNEL, `-DVALUE=${n}`)))).toEqual([1, 2]);
    expect(warn).toHaveBeenCalledTimes(1);
  });

  test('eight processes can race on one key', async () => {
    const cache = scratch();
    const results = await Promise.all(range(8, () => resultOf(SAXPY_SCRIPT, { env: { EASYCL_CACHE_DIR: cache } })));
    expect(results).toEqual(range(8, () => expect.objectContaining({ y: [7], repairs: 0 })));
    expect(readdirSync(cache)).toHaveLength(1);
    expect(freshCL({ cache }).buildProgram(SAXPY).fromCache).toBe(true);
  });

  test('a writer that is killed at any moment leaves a whole entry', async () => {
    const { key, bytes } = entryOf(SAXPY);
    const cache = scratch({ [`${key}.easycl`]: bytes });
    const writer = `const cache = new easycl.FileCache(); const bytes = cache.get('${key}'); print(0); setTimeout(() => { for (;;) cache.set('${key}', bytes); });`;
    for (const delay of [3, 7, 12, 18, 25, 33, 42, 52]) {
      const onStart = (child) => child.stdout.once('data', () => setTimeout(() => child.kill('SIGKILL'), delay));
      expect((await runScript(writer, { env: { EASYCL_CACHE_DIR: cache }, onStart })).signal).toBe('SIGKILL');
      const cl = freshCL({ cache });
      cl.buildProgram(SAXPY);
      expect(cl.cacheStats).toEqual({ hits: 1, misses: 0, repairs: 0 });
    }
  });
});

describe('what others can write is not trusted', () => {
  const changes = {
    'a folder that anyone can write to': (folder) => chmodSync(folder, 0o777),
    'a file that anyone can write to': (folder) =>
      readdirSync(folder).forEach((name) => chmodSync(join(folder, name), 0o666)),
    "another user's folder": (folder) =>
      process.geteuid() === 0 ? chownSync(folder, 65534, 65534) : vi.spyOn(process, 'geteuid').mockReturnValue(65534),
  };
  test.each(Object.keys(changes))('%s', (name) => {
    const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
    const cache = scratch();
    freshCL({ cache }).buildProgram(SAXPY, { tag: 't' });
    changes[name](cache);
    const cl = freshCL({ cache });
    expect(cl.buildProgram(SAXPY).fromCache).toBe(false);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('is not trusted'), expect.anything()]]);
    expectError(() => cl.loadProgram('t'), 'CACHE_UNUSABLE', 'is not trusted');
  });
});

test('the memory layer is bounded', () => {
  // Served from a back end that answers every key with one binary, since 130 real compiles would be slow.
  const real = new MemoryCache();
  freshCL({ cache: real }).buildProgram(SAXPY);
  const { metadata, binary } = decodeEntry(real.get(real.keys()[0]));
  const cl = freshCL({
    cache: {
      ...{ set() {}, delete() {}, keys: () => [] },
      get: (key) => encodeEntry({ metadata: { ...metadata, key }, binary }),
    },
  });
  const first = cl.buildKernel(SAXPY, 'saxpy');
  const released = spy('clReleaseProgram');
  for (let n = 0; n < 130; n++) cl.buildProgram(SAXPY, `-DN=${n}`).dispose();
  expect(released).toHaveBeenCalledTimes(2);
  const y = [1];
  first.in(2).in([3]).inout(y).run1d(1);
  expect(y).toEqual([7]);
});

describe('tags', () => {
  test('a tag needs no source, and tagging again replaces it', () => {
    const cache = scratch();
    const cl = freshCL({ cache });
    cl.buildProgramFromString(KERNEL, { options: '-DVALUE=1', tag: 'app' });
    expect(valueOf(freshCL({ cache }).loadProgram('app'))).toBe(1);
    cl.buildProgramFromString(KERNEL, '-DVALUE=2').tag('app');
    cl.loadProgram('app').tag('copy');
    expect(['app', 'copy'].map((tag) => valueOf(cl.loadProgram(tag)))).toEqual([2, 2]);
  });

  test('any string is a safe tag', () => {
    const parent = scratch();
    const cache = new FileCache(join(parent, 'cache'));
    const tags = ['', '../../x', 'a', 'A', 'CON', 'a\0\n', '\ud800', '\ud801', 'x'.repeat(5000)];
    const program = freshCL({ cache }).buildProgram(SAXPY);
    for (const tag of tags) expect(program.tag(tag).owner.loadProgram(tag).kernelNames).toEqual(['saxpy']);
    expect(
      cache
        .list()
        .flatMap(({ kind, name }) => (kind === 'tag' ? name : []))
        .sort(),
    ).toEqual(tags.sort());
    expect(readdirSync(parent)).toEqual(['cache']);
  });

  test('a missing or damaged tag, and one that cannot be stored, are errors', () => {
    const cache = new MemoryCache();
    const cl = freshCL({ cache });
    expectError(() => cl.loadProgram('t'), 'TAG_UNAVAILABLE', /is missing .* no other device/);
    cl.buildProgram(SAXPY, { tag: 't' });
    cache.get(cache.keys().find((key) => key.startsWith('tag')))[50] ^= 1;
    expectError(() => cl.loadProgram('t'), 'TAG_UNAVAILABLE', 'damaged (its checksum is wrong)');
    expectError(() => freshCL({ cache: false }).buildProgram(SAXPY).tag('t'), 'CACHE_UNUSABLE', 'the cache is off');
  });

  test('a tagged folder works when it is moved and read-only', async () => {
    const [built, parent, driverCache] = [scratch(), scratch(), scratch()];
    freshCL({ cache: built }).buildProgram(SAXPY, { tag: 'app' });
    const moved = join(parent, 'moved');
    cpSync(built, moved, { recursive: true });
    for (const [folder, mode] of [
      [parent, 0o755],
      [moved, 0o555],
      [driverCache, 0o777],
    ])
      chmodSync(folder, mode);
    const script = `const cl = EasyCL.create({ cache: process.argv[2] });
      if (process.getuid() === 0) process.setuid(65534);
      const y = [1]; cl.loadProgram('app').kernel('saxpy').in(2).in([3]).inout(y).run1d(1); print(y);`;
    expect(await resultOf(script, { args: [moved], env: { POCL_CACHE_DIR: driverCache } })).toEqual([7]);
    chmodSync(moved, 0o755);
  });

  test("format 1's metadata still describes a program", () => {
    // A binary runs only on the driver that made it, so the stored description is paired with this driver's binary.
    const fixtures = new FileCache(scratch());
    cpSync(new URL('../fixtures/format1', import.meta.url), fixtures.directory, { recursive: true });
    chmodSync(fixtures.directory, 0o700);
    const [{ key }] = fixtures.list().filter(({ kind }) => kind === 'tag');
    const old = decodeEntry(fixtures.get(key), key);
    const cache = new MemoryCache();
    const cl = freshCL({ cache });
    cl.buildProgramFromString(readFileSync(new URL('../fixtures/format1.cl', import.meta.url), 'utf8'), {
      tag: 'format 1',
    });
    const ownKey = cache.keys().find((each) => each.startsWith(key.slice(0, 37)));
    const { binary } = decodeEntry(cache.get(ownKey));
    const isFixturesDriver = driver === 'oclgrind' && cl.device.driverVersion === old.metadata.device.driverVersion;
    cache.set(
      ownKey,
      isFixturesDriver ? fixtures.get(key) : encodeEntry({ metadata: { ...old.metadata, key: ownKey }, binary }),
    );
    const y = [1, 2, 3];
    cl.loadProgram('format 1').kernel('scale').in(2.5).in([10, 20]).inout(y).run1d(3, 2);
    expect(y).toEqual([22.5, 25, 27.5]);
  });
});
