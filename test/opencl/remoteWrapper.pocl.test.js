// The wrapper for PoCL-Remote, with Oclgrind passed off as a device of that driver and PoCL as a local one beside it. This shows what
// reaches the driver. That the real driver survives it is shown by `npm run test:remote`.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { api } from '../../src/opencl/api';
import { DEVICE, KERNEL, MEM, PROGRAM, STATUS } from '../../src/opencl/constants';
import { createContext, createQueue } from '../../src/opencl/contexts';
import { listDevices } from '../../src/opencl/devices';
import { getWord, WORD_BYTES, words } from '../../src/opencl/handles';
import { Info } from '../../src/opencl/info';
import { addressOf } from '../../src/opencl/library';
import { check, create, DEVICE_NOT_AVAILABLE } from '../../src/opencl/status';
import { expectError, range, vendors } from '../support/helpers.js';
import { answer, intercept } from '../vendors/layer.js';

Object.assign(process.env, {
  OCL_ICD_VENDORS: vendors('both'),
  POCL_DEVICES: 'pthread cpu remote',
  POCL_REMOTE0_PARAMETERS: 'server:1/0',
});

/** The calls that have reached a driver, and each wait for the driver's threads, which reads their state in /proc. */
let log = [];
let isGone = false;

for (const name of Object.keys(api).filter((name) => /^cl(Create|Release|Enqueue|Build)/.test(name)))
  intercept(name, (below, values) => (log.push(name), below(...values)));

const { readSync } = fs;
fs.readSync = (...values) => (log.at(-1) === 'wait' || log.push('wait'), readSync(...values));
syncBuiltinESMExports();

intercept('clGetDeviceInfo', (below, values) => {
  const [device, property] = values;
  if (property === DEVICE.AVAILABLE && isGone) return answer(values, 0);
  if (property !== DEVICE.VERSION) return below(...values);
  const name = Buffer.alloc(256);
  below(device, DEVICE.NAME, name.length, name, null);
  return name.includes('Oclgrind') ? answer(values, 'OpenCL 1.2 HSTR: pocl-remote') : below(...values);
});
// Oclgrind gives garbage for a kernel's attributes.
intercept('clGetKernelInfo', (below, values) =>
  values[1] === KERNEL.ATTRIBUTES ? answer(values, 'reqd_work_group_size(2,1,1)') : below(...values),
);
intercept('clGetKernelWorkGroupInfo', (below, values) => {
  const status = below(...values);
  if (values[2] === KERNEL.COMPILE_WORK_GROUP_SIZE) values[4].fill(0);
  return status;
});

const devices = listDevices();

function during(action) {
  log = [];
  action();
  return [...log];
}

function open(device) {
  const context = { handle: createContext(device), device, deviceHandle: device.id };
  const queue = createQueue(context, 0);
  const buffer = () => create('buffer', (status) => api.clCreateBuffer(context.handle, 0, 4, null, status));
  const fill = (memory) => api.clEnqueueFillBuffer(queue, memory, Uint8Array.of(1), 1, 0, 4, 0, null, null);
  function close() {
    api.clFinish(queue);
    api.clReleaseCommandQueue(queue);
    api.clReleaseContext(context.handle);
  }
  return { context, queue, buffer, fill, close };
}

function build({ handle }) {
  const source =
    'kernel __attribute__((reqd_work_group_size(2, 1, 1))) void k(global char *x) { x[get_global_id(0)] = 7; }';
  const program = create('program', (status) => api.clCreateProgramWithSource(handle, 1, [source], null, status));
  check('build', api.clBuildProgram(program, 0, null, '', null, null));
  const kernel = create('kernel', (status) => api.clCreateKernel(program, 'k', status));
  return { program, kernel, release: () => (api.clReleaseKernel(kernel), api.clReleaseProgram(program)) };
}

let remote;
beforeEach(() => void (remote = open(devices.find(({ server }) => server))));
afterEach(() => ((isGone = false), remote.close()));

test('a released context and queue are handed out again, and a queue only for the same properties', () => {
  const { context, queue } = remote;
  expect(during(() => (remote.close(), (remote = open(context.device))))).toEqual([]);
  expect([remote.context.handle, remote.queue]).toEqual([context.handle, queue]);
  api.clReleaseCommandQueue(createQueue(context, 0));
  expect(during(() => createQueue(context, 2))).toEqual(['clCreateCommandQueue', 'wait']);
});

test("only a buffer's first command waits for the senders, also through a kernel's argument that is a sub-buffer", () => {
  const [first, second] = range(2, remote.buffer);
  expect(during(() => range(2, () => remote.fill(first)))).toEqual([
    'clEnqueueFillBuffer',
    'wait',
    'clEnqueueFillBuffer',
  ]);

  const { kernel, release } = build(remote.context);
  const part = create('part', (status) =>
    api.clCreateSubBuffer(second, 0, MEM.CREATE_TYPE_REGION, words([0, 2]), status),
  );
  const [argument, size] = [words([part]), words([2])];
  check('argument', api.clSetKernelArg(kernel, 0, WORD_BYTES, addressOf(argument)));
  const launch = () =>
    api.clEnqueueNDRangeKernel(remote.queue, kernel, 1, 0, addressOf(size), addressOf(size), 0, null, null);
  expect(during(() => (launch(), remote.fill(second)))).toEqual([
    'clEnqueueNDRangeKernel',
    'wait',
    'clEnqueueFillBuffer',
  ]);
  [part, second, first].forEach((memory) => api.clReleaseMemObject(memory));
  release();
});

test('a release reaches the driver when the last reference has gone and no command holds the buffer', () => {
  const memory = remote.buffer();
  api.clRetainMemObject(memory);
  expect(during(() => api.clReleaseMemObject(memory))).toEqual([]);
  remote.fill(memory);
  expect(during(() => api.clReleaseMemObject(memory))).toEqual([]);
  expect(during(() => api.clFinish(remote.queue))).toEqual(['clReleaseMemObject', 'wait']);
});

test('a full server refuses an object, unless released ones only wait for their commands', () => {
  const kept = range(2000, remote.buffer);
  expectError(remote.buffer, 'LIMIT_EXCEEDED', /2000 buffers.*Dispose/);
  remote.fill(kept[0]);
  api.clReleaseMemObject(kept[0]);
  const calls = during(() => (kept[0] = remote.buffer()));
  expect(calls.filter((name) => /MemObject|Buffer/.test(name))).toEqual(['clReleaseMemObject', 'clCreateBuffer']);
  kept.forEach((memory) => api.clReleaseMemObject(memory));
});

test('a binary with no code from a server has size 0 and does not load, and a required group size is reported', () => {
  const { handle, deviceHandle } = remote.context;
  const { program, kernel, release } = build(remote.context);
  expect(new Info('clGetProgramInfo', [program]).number(PROGRAM.BINARY_SIZES)).toBe(0);
  const [binary, status] = [new Uint8Array(256), new Int32Array(1)];
  const values = [words([deviceHandle]), words([binary.length]), words([addressOf(binary)]), null, status];
  expect(during(() => api.clCreateProgramWithBinary(handle, 1, ...values))).toEqual([]);
  expect(status[0]).toBe(STATUS.INVALID_BINARY);
  const info = new Info('clGetKernelWorkGroupInfo', [kernel, deviceHandle]);
  expect(info.sizes(KERNEL.COMPILE_WORK_GROUP_SIZE)).toEqual([2, 1, 1]);
  release();
});

test('nothing reaches a server that has gone', () => {
  const [memory, event] = [remote.buffer(), words([0])];
  api.clEnqueueMarkerWithWaitList(remote.queue, 0, null, event);
  api.clFinish(remote.queue);
  isGone = true;
  const calls = during(() => {
    expectError(() => createQueue(remote.context, 1), 'DEVICE_LOST', /the server server:1 has gone/);
    expect([remote.fill(memory), api.clFinish(remote.queue)]).toEqual([DEVICE_NOT_AVAILABLE, DEVICE_NOT_AVAILABLE]);
    api.clReleaseMemObject(memory);
    api.clReleaseEvent(getWord(event));
  });
  expect(calls).toEqual([]);
});

test("a local device's calls pass straight through, even when the server has gone", () => {
  isGone = true;
  const calls = during(() => {
    const local = open(devices.find(({ server }) => !server));
    const memory = local.buffer();
    local.fill(memory);
    api.clReleaseMemObject(memory);
    local.close();
  });
  expect(calls).toEqual([
    'clCreateContext',
    'clCreateCommandQueue',
    'clCreateBuffer',
    'clEnqueueFillBuffer',
    'clReleaseMemObject',
    'clReleaseCommandQueue',
    'clReleaseContext',
  ]);
});
