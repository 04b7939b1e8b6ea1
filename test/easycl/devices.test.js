import { expect, test, vi } from 'vitest';
import { EasyCL } from '../../src/index';
import { driver, expectError, freshCL, resultOf, SAXPY, vendors } from '../support/helpers.js';

const [device] = EasyCL.devices();

function opened(cl) {
  cl.dispose();
  return cl.device;
}

const ATTEMPT = `const attempt = (open) => { try { return open().device.type; } catch (e) { return [e.code, e.message]; } };`;

test('a device reports its name, type and limits', () => {
  expect(EasyCL.isOpenCLAvailable()).toBe(true);
  const expected = {
    rusticl: {
      type: 'cpu',
      sharesHostMemory: true,
      supportsDouble: false,
      baseAlignment: 512,
      platform: { name: 'rusticl' },
    },
    pocl: { type: 'cpu', sharesHostMemory: true, platform: { name: 'Portable Computing Language' } },
    oclgrind: {
      type: 'gpu',
      sharesHostMemory: false,
      computeUnits: 1,
      maxWorkGroupSize: 1024,
      localMemorySize: 32768,
      maxAllocSize: 2 ** 27,
    },
  };
  expect(freshCL().device).toMatchObject({ index: 0, supportsDouble: true, baseAlignment: 128, ...expected[driver] });
});

test('devices() filters by type, name, vendor, platform and extension', () => {
  const { type, name, vendor, platform } = device;
  const hits = [
    { type },
    { name: name.toUpperCase() },
    { name: /./g },
    { vendor },
    { platform: platform.name },
    { platform: 0 },
    { extension: 'cl_khr_byte_addressable_store' },
  ];
  const misses = [
    { type: 'accelerator' },
    { name: 'zzz' },
    { vendor: /zzz/ },
    { platform: 1 },
    { type, extension: 'cl_khr' },
  ];
  for (const query of hits) expect(EasyCL.devices(query)).toEqual([device]);
  for (const query of misses) expect(EasyCL.devices(query)).toEqual([]);
  expectError(() => EasyCL.devices({ kind: 'gpu' }), 'INVALID_VALUE', 'unknown option "kind"');
});

test('every way to name the device opens it', () => {
  for (const choice of [0, device.name.slice(0, 5), /./, device, device.type, (all) => all[0]]) {
    expect(opened(EasyCL.create({ device: choice }))).toEqual(device);
  }
  expect(opened(EasyCL.createForIndexedDevice(0))).toEqual(device);
  expect(opened(EasyCL.createForFirstGpuOtherwiseCpu())).toEqual(device);
  expect(opened(EasyCL.createForPlatformDeviceIndexes(0, 0))).toEqual(device);
  expect(opened(EasyCL.createForPlatformDeviceIds(device.platform.id, BigInt(device.id)))).toEqual(device);
});

test('a device that is not there is an error that lists the real ones', () => {
  const attempts = [
    () => EasyCL.create({ device: 'zzz' }),
    () => EasyCL.create({ device: { ...device, id: 8 } }),
    () => EasyCL.create({ device: () => undefined }),
    () => EasyCL.createForIndexedDevice(1),
    () => EasyCL.createForPlatformDeviceIndexes(0, 1),
    () => EasyCL.createForPlatformDeviceIds(8, 8),
  ];
  for (const attempt of attempts) expectError(attempt, 'NO_DEVICE', `0: ${device.name}`);
  expectError(() => new EasyCL(), 'INVALID_VALUE', 'EasyCL.create()');
});

test('EASYCL_DEVICE chooses unless the options do', () => {
  vi.stubEnv('EASYCL_DEVICE', '7');
  expectError(() => EasyCL.create(), 'NO_DEVICE', 'EASYCL_DEVICE=7');
  expect(opened(EasyCL.create({ device: 0 }))).toEqual(device);
});

test('with a CPU and a GPU, the factories and variables choose between them', async () => {
  const result = await resultOf(
    `${ATTEMPT}
    const all = () => [EasyCL.create, EasyCL.createForFirstGpu, EasyCL.createForFirstGpuOtherwiseCpu, () => EasyCL.createForIndexedGpu(0)].map(attempt);
    const plain = all();
    Object.assign(process.env, { CL_GPUOFFSET: '1', EASYCL_DEVICE: 'pocl' });
    print({ plain, shifted: all() });`,
    { env: { OCL_ICD_VENDORS: vendors('both') } },
  );
  const noGpu = ['NO_GPU', expect.stringContaining('no GPU 1 (0 plus CL_GPUOFFSET, 1)')];
  expect(result).toEqual({ plain: ['gpu', 'gpu', 'gpu', 'gpu'], shifted: ['cpu', noGpu, 'cpu', noGpu] });
});

test.each([
  ['NO_LOADER', { EASYCL_LIBRARY: '/nowhere/libOpenCL.so' }, false, /Correct or unset EASYCL_LIBRARY/],
  ['NO_LOADER', { EASYCL_LIBRARY: 'libm.so.6' }, false, /Correct or unset EASYCL_LIBRARY/],
  ['NO_DRIVER', { OCL_ICD_VENDORS: vendors('none') }, false, /apt-get install .*pocl/],
  ['NO_GPU', { OCL_ICD_VENDORS: vendors('pocl') }, true, /createForFirstGpuOtherwiseCpu[^]*0: .*\(cpu/],
])('%s has its own way out, with %o', async (code, env, available, advice) => {
  const result = await resultOf(`${ATTEMPT} print([EasyCL.isOpenCLAvailable(), attempt(EasyCL.createForFirstGpu)])`, {
    env,
  });
  expect(result).toEqual([available, [code, expect.stringMatching(advice)]]);
});

test('importing loads nothing native and no other package', async () => {
  const loaded = await resultOf(`import { createRequire } from 'node:module';
    print(Object.keys(createRequire(import.meta.url).cache).filter((path) => path.includes('node_modules')));`);
  expect(loaded).toEqual([]);
});

test('roundUp and nextPowerOfTwo', () => {
  expect([0, 1, 64, 65].map((n) => EasyCL.roundUp(64, n))).toEqual([0, 64, 64, 128]);
  expect([0, 1, 320, 512, 2 ** 40 + 1].map(EasyCL.nextPowerOfTwo)).toEqual([1, 1, 512, 512, 2 ** 41]);
  expectError(() => EasyCL.roundUp(0, 5), 'INVALID_VALUE');
});

test('the kernel store refuses a taken name and an unknown one', () => {
  const cl = freshCL();
  const kernel = cl.buildKernel(SAXPY, 'saxpy');
  expect(cl.kernelExists('a')).toBe(false);
  cl.storeKernel('a', kernel);
  expect(cl.kernelExists('a')).toBe(true);
  expect(cl.getKernel('a')).toBe(kernel);
  expectError(() => cl.storeKernel('a', kernel), 'NAME_TAKEN');
  expectError(() => cl.getKernel('b'), 'UNKNOWN_KERNEL', 'The stored names are: a.');
  expectError(() => freshCL().storeKernel('a', kernel), 'WRONG_CONTEXT');
});

test('after dispose, a second one does nothing and every use is an error', () => {
  const cl = freshCL();
  const kernel = cl.buildKernel(SAXPY, 'saxpy');
  const [array, wrapper] = [cl.arrayFloat(4), cl.wrap(new Float32Array(4))];
  const bound = kernel.in(1).in(array).inout(array).bind();
  cl[Symbol.dispose]();
  for (const owner of [cl, kernel, kernel.program, array, wrapper, bound]) owner.dispose();
  const uses = [
    () => cl.finish(),
    () => cl.buildKernel(SAXPY, 'saxpy'),
    () => cl.arrayInt(1),
    () => cl.getKernel('a'),
    () => kernel.in(1),
    () => kernel.run1d(1),
    () => kernel.program.kernel('saxpy'),
    () => bound.run1d(1),
    () => array.get(0),
    () => wrapper.copyToDevice(),
  ];
  for (const use of uses) expectError(use, 'DISPOSED');
});

test.each(['', 'process.exit(0)'])('a script may end with a launch still queued: "%s"', async (ending) => {
  const script = `const cl = EasyCL.create();
    const y = cl.arrayFloat(1000);
    cl.buildKernel(SAXPY, 'saxpy').in(2).in(cl.arrayFloat(1000)).inout(y).run1d(1000, ${ending ? 25 : 50});
    print('queued'); ${ending}`;
  expect(await resultOf(script)).toBe('queued');
});
