import { expect, test, vi } from 'vitest';
import { library } from '../../src/opencl/library';
import {
  driver,
  expectError,
  freshCL,
  resultOf,
  run,
  SAXPY,
  scratch,
  sharedCL,
  spy,
  vendors,
} from '../support/helpers.js';

const cl = sharedCL();
const LIBRARY =
  'typedef long real; int lane(void) { return get_local_id(0); } float scale(float x) { return x * FACTOR; }';
const MAIN = `typedef float real; float scale(float); int lane(void);
  kernel void k(real a, global real *y) { y[get_global_id(0)] = scale(a); }
  kernel void g(global int *y) { y[get_global_id(0)] = lane(); }`;
const link = (each, factor) =>
  each.link([each.compileFromString(LIBRARY, `-DFACTOR=${factor}`), each.compileFromString(MAIN)]);

test('units compile apart and link, and the result is cached', () => {
  const cache = scratch();
  const valueOf = (program) => {
    const y = [0, 0, 0];
    program.kernel('k').in(1.5).out(y).run1d(3, 2);
    expectError(() => program.kernel('g').out([0, 0, 0]).run1d(3, 2), 'UNEVEN_LAUNCH');
    return [program.fromCache, y[2]];
  };
  expect([2, 4].map((factor) => valueOf(link(freshCL({ cache }), factor)))).toEqual([
    [false, 3],
    [false, 6],
  ]);
  const compiles = spy('clCompileProgram');
  expect([valueOf(link(freshCL({ cache }), 2)), compiles.mock.calls]).toEqual([[true, 3], []]);
});

test('compile and link report their own errors', () => {
  expectError(() => cl.compileFromString(LIBRARY), 'BUILD_FAILED', "undeclared identifier 'FACTOR'");
  expectError(() => cl.link([cl.compileFromString(MAIN)]), 'BUILD_FAILED');
  expectError(() => cl.link([SAXPY]), 'INVALID_VALUE');
});

test('a program gives its source, options and binary, and a binary gives a program', async () => {
  const program = cl.buildProgram(SAXPY, '-DA=2 -cl-mad-enable');
  expect([program.source, program.options]).toEqual([
    expect.stringMatching(/#define A 2[^]*kernel void saxpy/),
    '-cl-mad-enable',
  ]);
  const binary = program.getBinary();
  const y = [1];
  freshCL({ cache: false }).buildProgramFromBinary(binary).kernel('saxpy').in(2).in([3]).inout(y).run1d(1);
  expect(y).toEqual([7]);
  expectError(() => cl.buildProgramFromBinary(binary.subarray(0, 500)), 'INVALID_BINARY', 'checksum');
  const elsewhere = `try { EasyCL.create().buildProgramFromBinary((await import('node:fs')).readFileSync('b')); } catch (error) { print(error.message); }`;
  const env = { OCL_ICD_VENDORS: vendors(driver === 'pocl' ? 'oclgrind' : 'pocl') };
  expect(await resultOf(elsewhere, { cwd: scratch({ b: binary }), env })).toContain(
    `it was built for ${cl.device.name}`,
  );
});

test('extension functions are looked up, and the compiler comes back after it is unloaded', async () => {
  expect([typeof cl.getExtensionFunction('clSetContentSizeBufferPoCL'), cl.getExtensionFunction('clNothing')]).toEqual([
    driver === 'pocl' ? 'bigint' : 'undefined',
    undefined,
  ]);
  const script = `const cl = EasyCL.create({ cache: false }); cl.buildProgram(SAXPY); cl.unloadCompiler();
    const y = [1]; cl.buildKernel(SAXPY, 'saxpy', '-DA').in(2).in([3]).inout(y).run1d(1); print(y);`;
  expect(await resultOf(script)).toEqual([7]);
});

test('what the driver lacks is a clear error', () => {
  expectError(
    () => cl.loadBuiltInKernels(['nothing']),
    'UNKNOWN_KERNEL',
    driver === 'pocl' ? 'It has pocl.add.i8' : 'It has none',
  );
  expectError(() => cl.partition([9999]), driver === 'pocl' ? 'LIMIT_EXCEEDED' : 'UNSUPPORTED');
  // As with a loader for OpenCL 1.1. Nothing in this file has called the function yet.
  vi.spyOn(library().handle, 'func').mockImplementationOnce(() => {
    throw new Error('no such symbol');
  });
  expectError(() => cl.unloadCompiler(), 'UNSUPPORTED', 'has no clUnloadPlatformCompiler');
});

test('the example splits one job over two devices', async () => {
  const env = driver === 'pocl' ? { POCL_DEVICES: 'pthread pthread' } : { OCL_ICD_VENDORS: vendors('both') };
  const { stdout, stderr } = await run(process.execPath, ['examples/all-devices.js'], { env });
  expect([stderr, stdout.match(/^on /gm)?.length]).toEqual(['', 2]);
  expect(stdout).toContain(`sum of squares: ${(1000 * 1001 * 2001) / 6}`);
});
