import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MemoryCache } from '../../src/index';
import { api } from '../../src/opencl/api';
import { STATUS } from '../../src/opencl/constants';
import { kernelNamesOf } from '../../src/opencl/programs';
import { easycl, expectError, freshCL, range, resultOf, scratch, spy } from '../support/helpers.js';

const SOURCE = `#warning mind this
#define FILL(n) kernel void fill##n(global int *y) { y[get_global_id(0)] = n; }
FILL(1) FILL(2) FILL(3)
kernel __attribute__((reqd_work_group_size(1, 1, 1))) void grouped(global int *y) { local int t[2]; t[0] = 7; *y = t[0]; }
kernel void callee(global int *y) { *y = 20; }
kernel void caller(global int *y) { callee(y); *y += 1; }`;
const NAMES = ['fill1', 'fill2', 'fill3', 'grouped', 'callee', 'caller'];

function resultFrom(kernel) {
  const y = [0];
  kernel.out(y).run1d(1);
  return y[0];
}

/** The kernels of each program that the driver is asked to give a binary of, from now on. */
function watchBinaries() {
  const CL_PROGRAM_BINARIES = 0x1166;
  const [getInfo, asked] = [api.clGetProgramInfo, []];
  spy('clGetProgramInfo').mockImplementation((program, property, ...rest) => {
    if (property === CL_PROGRAM_BINARIES) asked.push(kernelNamesOf(program));
    return getInfo(program, property, ...rest);
  });
  return asked;
}

function cacheWith(name) {
  const cache = new MemoryCache();
  freshCL({ cache }).buildKernelFromString(SOURCE, name);
  return cache;
}

test('buildKernel asks for the code of its kernel and what that calls, and the next process compiles nothing', async () => {
  const [cache, asked] = [scratch(), watchBinaries()];
  const { program } = freshCL({ cache }).buildKernelFromString(SOURCE, 'caller');
  expect(asked).toEqual([['callee', 'caller']]);
  const script = `
    const cl = EasyCL.create(), y = [0];
    const kernel = cl.buildKernelFromString(${JSON.stringify(SOURCE)}, 'caller');
    kernel.out(y).run1d(1);
    const { fromCache, kernelNames, buildLog, source } = kernel.program;
    print({ y, fromCache, kernelNames, buildLog, source, misses: cl.cacheStats.misses });`;
  expect(await resultOf(script, { env: { EASYCL_CACHE_DIR: cache, POCL_CACHE_DIR: scratch() } })).toEqual({
    y: [21],
    fromCache: true,
    kernelNames: NAMES,
    buildLog: expect.stringContaining('mind this'),
    source: program.source,
    misses: 0,
  });
});

test.each([
  ['compiled', () => new MemoryCache()],
  ['loaded', () => cacheWith('fill1')],
])('the program of one %s kernel gives the others, with their length checks, and then stores them', (_, makeCache) => {
  const cache = makeCache();
  const cl = freshCL({ cache });
  const first = cl.buildKernelFromString(SOURCE, 'fill1');
  const compiles = spy('clCreateProgramWithSource');
  expectError(() => first.program.kernel('fill9'), 'UNKNOWN_KERNEL', NAMES.join(', '));
  expect(compiles).toHaveBeenCalledTimes(0);
  const other = first.program.kernel('fill2');
  expect(resultFrom(first)).toBe(1);
  first.dispose();
  expect(resultFrom(other)).toBe(2);
  expect(cl.cacheStats.misses).toBe(1);
  const stored = freshCL({ cache }).buildKernelFromString(SOURCE, 'fill3');
  expect(stored.program.fromCache).toBe(true);
  for (const kernel of [other, stored]) expect(() => kernel.out([0]).run1d(2)).toThrow(/\by\b.*\b2\b/s);
});

test.each([
  ['an empty cache', () => new MemoryCache(), 2],
  ['a cache of the first', () => cacheWith('fill1'), 1],
])('building every kernel in turn, on %s, stores the whole program at the second', (_, makeCache, count) => {
  const cache = makeCache();
  const [cl, compiles] = [freshCL({ cache }), spy('clCreateProgramWithSource')];
  expect(NAMES.map((name) => resultFrom(cl.buildKernelFromString(SOURCE, name)))).toEqual([1, 2, 3, 7, 20, 21]);
  expect(freshCL({ cache }).buildProgramFromString(SOURCE).fromCache).toBe(true);
  expect(compiles).toHaveBeenCalledTimes(count);
});

test('a binary, a tag and the tag option hold all kernels', () => {
  const loaded = () => freshCL({ cache: cacheWith('fill1') });
  const [a, b, c] = range(3, loaded);
  b.buildKernelFromString(SOURCE, 'fill1').program.tag('all');
  c.buildKernelFromString(SOURCE, 'fill1', { tag: 'all' });
  const binary = a.buildKernelFromString(SOURCE, 'fill1').program.getBinary();
  for (const program of [a.buildProgramFromBinary(binary), b.loadProgram('all'), c.loadProgram('all')])
    expect(resultFrom(program.kernel('grouped'))).toBe(7);
});

test('a warm-up serves buildKernel, though one kernel was cached before it', async () => {
  const [cache, file] = [scratch(), join(scratch({ 'many.cl': SOURCE }), 'many.cl')];
  freshCL({ cache }).buildKernel(file, 'fill1');
  expect((await easycl(['warmup', file, '-o', cache])).stdout).toContain('1 compiled');
  expect(freshCL({ cache }).buildKernel(file, 'fill2').program.fromCache).toBe(true);
});

test.each(['*y = absent;', '*y = absent(1);'])('another kernel with %s fails the build', (body) => {
  const source = `${SOURCE}\nint absent(int);\nkernel void bad(global int *y) { ${body} }`;
  expectError(() => freshCL().buildKernelFromString(source, 'fill1'), 'BUILD_FAILED');
});

test("a source that tests a kernel's name is stored whole, and means the same from the cache", () => {
  const source = `${SOURCE}\nkernel void k(global int *y) {\n#ifdef fill2\n*y = 1;\n#else\n*y = 2;\n#endif\n}`;
  const cache = new MemoryCache();
  freshCL({ cache }).buildKernelFromString(source, 'k');
  const kernel = freshCL({ cache }).buildKernelFromString(source, 'k');
  expect([kernel.program.fromCache, resultFrom(kernel)]).toEqual([true, 2]);
});

test('the whole program is stored if the second build fails', () => {
  const [cache, build] = [new MemoryCache(), api.clBuildProgram];
  spy('clBuildProgram').mockImplementationOnce(build).mockReturnValueOnce(STATUS.OUT_OF_HOST_MEMORY);
  freshCL({ cache }).buildKernelFromString(SOURCE, 'fill1');
  expect(freshCL({ cache }).buildProgramFromString(SOURCE).fromCache).toBe(true);
});
