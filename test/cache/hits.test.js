import { cpSync, existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { freshCL, resultOf, SAXPY, scratch, spy, widestFloat } from '../support/helpers.js';

test('a build is served from memory, then from disk', () => {
  const cache = scratch();
  const cl = freshCL({ cache });
  expect(cl.buildProgram(SAXPY).fromCache).toBe(false);
  const [fromSource, fromBinary] = [spy('clCreateProgramWithSource'), spy('clCreateProgramWithBinary')];
  expect(cl.buildProgram(SAXPY).fromCache).toBe(true);
  expect(fromBinary).toHaveBeenCalledTimes(0);
  expect(freshCL({ cache }).buildProgram(SAXPY).fromCache).toBe(true);
  expect([fromSource.mock.calls.length, fromBinary.mock.calls.length]).toEqual([0, 1]);
  expect(cl.cacheStats).toEqual({ hits: 1, misses: 1, repairs: 0 });
});

test('a second process compiles nothing, and passes scalars and plans launches as the first did', async () => {
  const { type, round } = widestFloat(freshCL());
  const script = `
    const cl = EasyCL.create();
    const program = cl.buildProgramFromString(\`typedef REAL real;
      kernel void k(char c, uint u, long l, float f, real r, global real *y) { y[0] = c; y[1] = u; y[2] = l; y[3] = f; y[4] = r; }
      kernel __attribute__((reqd_work_group_size(2, 1, 1))) void g(global int *y) { local int t[9]; t[get_local_id(0)] = 2; barrier(CLK_LOCAL_MEM_FENCE); y[get_global_id(0)] = t[1]; }\`, '-D REAL=${type}');
    const [y, z] = [[0, 0, 0, 0, 0], [0, 0]];
    program.kernel('k').in(-3).in(4e9).in(-(2 ** 40)).in(2).in(0.1).out(y).run1d(1, 64);
    program.kernel('g').out(z).run1d(2);
    print({ stats: cl.cacheStats, y, z, limits: program.kernel('g').limits, parameters: program.kernel('k').parameters });`;
  const env = { EASYCL_CACHE_DIR: scratch() };
  const first = await resultOf(script, { env });
  expect(first).toMatchObject({ stats: { hits: 0, misses: 1 }, y: [-3, 4e9, -(2 ** 40), 2, round(0.1)], z: [2, 2] });
  expect(await resultOf(script, { env: { ...env, POCL_CACHE_DIR: scratch() } })).toEqual({
    ...first,
    stats: { hits: 1, misses: 0, repairs: 0 },
  });
});

test("the default folder is in the user's cache folder, and private", () => {
  const home = scratch();
  vi.stubEnv('EASYCL_CACHE_DIR', '');
  vi.stubEnv('XDG_CACHE_HOME', home);
  freshCL().buildProgram(SAXPY);
  expect(readdirSync(join(home, 'easycl'))).toEqual([expect.stringMatching(/^bin-[0-9a-f]{64}\.easycl$/)]);
  expect(statSync(join(home, 'easycl')).mode & 0o777).toBe(0o700);
});

test('cache: false and EASYCL_NO_CACHE keep nothing', () => {
  const folder = join(scratch(), 'cache');
  vi.stubEnv('EASYCL_CACHE_DIR', folder);
  const off = freshCL({ cache: false });
  vi.stubEnv('EASYCL_NO_CACHE', '1');
  for (const cl of [off, off, freshCL()]) expect(cl.buildProgram(SAXPY).fromCache).toBe(false);
  expect(existsSync(folder)).toBe(false);
});

test('a project that moves keeps its hits, and so do equal macros spelt differently', () => {
  const cl = freshCL();
  const [here, there] = [
    scratch({ 'k.cl': '#include "inc/h.h"\nkernel void k() {}', 'inc/h.h': '// empty' }),
    scratch(),
  ];
  cpSync(here, there, { recursive: true });
  cl.buildProgram(join(here, 'k.cl'), '-DA=1 -D B');
  expect(cl.buildProgram(join(there, 'k.cl'), { defines: { B: true, A: 1 } }).fromCache).toBe(true);
});
