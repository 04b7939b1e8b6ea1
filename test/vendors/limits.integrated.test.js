import { expect, test } from 'vitest';
import { MemoryCache } from '../../src/index';
import { api } from '../../src/opencl/api';
import { DEVICE, KERNEL } from '../../src/opencl/constants';
import { expectError, freshCL, spy } from '../support/helpers.js';
import { answer } from './layer.js';

const SIZES = 'kernel void k(global int *y) { barrier(CLK_LOCAL_MEM_FENCE); y[get_global_id(0)] = get_local_size(0); }';
const requiring = (size) => `__attribute__((reqd_work_group_size(${size}, 1, 1))) ${SIZES}`;
const build = (source) => freshCL({ cache: false }).buildKernelFromString(source, 'k');

/** The driver below runs groups of up to 1,024, whatever is reported. */
function reportGroupLimits(ofDevice, ofKernel) {
  const { clGetDeviceInfo, clGetKernelWorkGroupInfo } = api;
  spy('clGetDeviceInfo').mockImplementation((...values) =>
    values[1] === DEVICE.MAX_WORK_GROUP_SIZE ? answer(values, ofDevice) : clGetDeviceInfo(...values),
  );
  spy('clGetKernelWorkGroupInfo').mockImplementation((...values) =>
    values[2] === KERNEL.WORK_GROUP_SIZE ? answer(values, ofKernel) : clGetKernelWorkGroupInfo(...values),
  );
}

test("a group above the kernel's limit is refused, though the driver would take it", () => {
  reportGroupLimits(1024, 512);
  const [kernel, y] = [build(SIZES), new Int32Array(1024)];
  expectError(() => kernel.out(y).run1d(1024, 1024), 'INVALID_SIZE', 'allows 512 work-items in a group of this kernel');
  expectError(() => kernel.out(y).run([32, 32], [32, 32]), 'INVALID_SIZE', 'allows 512 work-items');
  expectError(() => build(requiring(1024)).out(y).run1d(1024), 'INVALID_SIZE', 'Lower its reqd_work_group_size');
  kernel.out(y).run1d(1024, 512);
  expect(y).toEqual(new Int32Array(1024).fill(512));
});

test.each([[[1024]], [[1024, 1024]]])("a kernel's own limit counts where it is above the device's: %j", (sizes) => {
  reportGroupLimits(256, 1024);
  const y = new Int32Array(1024);
  build(requiring(1024))
    .out(y)
    .run1d(...sizes);
  expect(y).toEqual(new Int32Array(1024).fill(1024));
});

test('sizes and offsets that the driver would cut to 32 bits are refused', () => {
  const kernel = build('kernel void k() {}');
  const launches = spy('clEnqueueNDRangeKernel').mockReturnValue(0);
  for (const launch of [
    () => kernel.run1d(2 ** 32 + 256),
    () => kernel.run1d(256, { offset: 2 ** 32 }),
    () => kernel.run1d(256, { offset: 2 ** 32 - 128 }),
    () => kernel.run1d(2 ** 32 - 1, 256, { roundUp: true }),
    () => kernel.run([1, 2 ** 32]),
  ])
    expectError(launch, 'INVALID_SIZE', 'reach past 4294967295');
  expect(launches).not.toHaveBeenCalled();
  kernel.run([2 ** 17, 2 ** 16], [16, 16]);
  expect(launches).toHaveBeenCalledTimes(1);
});

test('a kernel that the driver has no room for is LIMIT_EXCEEDED, when it is built or created', () => {
  spy('clBuildProgram').mockReturnValueOnce(-5);
  expectError(() => build(SIZES), 'LIMIT_EXCEEDED', 'more local or private memory than the device has');
  spy('clCreateKernel').mockImplementationOnce((program, name, status) => ((status[0] = -5), 0));
  expectError(() => build(SIZES), 'LIMIT_EXCEEDED', 'more local or private memory than the device has');
});

test('a struct has its size, built and cached, on a device that runs no kernel', () => {
  const cache = new MemoryCache();
  const [launches, compiles] = [spy('clEnqueueNDRangeKernel').mockReturnValue(0), spy('clCreateProgramWithSource')];
  // The front end cannot lay out a struct under the pragma.
  const source = `typedef struct { char c; int i; } Padded;
    #pragma pack(1)
    typedef struct { char c; int i[100]; } Packed;
    kernel void k(Padded a, global Packed *b) {}`;
  const sizes = () =>
    freshCL({ cache })
      .buildKernelFromString(source, 'k')
      .parameters.map(({ size }) => size);
  expect(sizes()).toEqual([8, 401]);
  compiles.mockClear();
  expect([sizes(), compiles.mock.calls, launches.mock.calls]).toEqual([[8, 401], [], []]);
});
