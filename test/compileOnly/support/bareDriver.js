// The first GPU, through OpenCL's own functions: what the checks compare easycl with. Objects live until the process ends.
import assert from 'node:assert/strict';
import koffi from 'koffi';

const library = koffi.load('libOpenCL.so.1');
const TYPES = { h: 'uintptr_t', u: 'uint32_t', l: 'uint64_t', p: 'void *', s: 'const char *' };
const bind = (result, name, letters) =>
  library.func(
    name,
    result,
    [...letters].map((letter) => TYPES[letter]),
  );

/** Calls a function that returns a status. Each of `letters` is a parameter's type, from `TYPES`. */
const call = (name, letters, ...values) => assert.equal(bind('int', name, letters)(...values), 0, name);

function create(name, letters, ...values) {
  const status = new Int32Array(1);
  const handle = bind('uintptr_t', name, `${letters}p`)(...values, status);
  assert.equal(status[0], 0, name);
  return handle;
}

const words = (...values) => BigUint64Array.from(values, BigInt);
const addressOf = (bytes) => words(koffi.address(bytes));

/** The bytes of a property. `subject` is the handles that come before it. */
function query(name, subject, property) {
  const bytes = Buffer.alloc(1 << 16);
  call(name, `${'h'.repeat(subject.length)}ulpp`, ...subject, property, bytes.length, bytes, null);
  return bytes;
}

export const asNumber = (bytes) => Number(bytes.readBigUInt64LE());
export const asText = (bytes) => bytes.toString('utf8', 0, bytes.indexOf(0)).trim();

const GPU = 4;
const [platform, device] = [words(0), words(0)];
call('clGetPlatformIDs', 'upp', 1, platform, null);
call('clGetDeviceIDs', 'hlupp', platform[0], GPU, 1, device, null);
const context = create('clCreateContext', 'puppp', null, 1, device, null, null);

export const deviceInfo = (property) => query('clGetDeviceInfo', device, property);
export const kernelInfo = (kernel, property) => query('clGetKernelWorkGroupInfo', [kernel, device[0]], property);

/** Builds a program, and returns a function that creates its kernels by name. */
function build(program) {
  call('clBuildProgram', 'hupspp', program, 0, null, '', null, null);
  return (name) => create('clCreateKernel', 'hs', program, name);
}

export function buildSource(source) {
  const text = Buffer.from(source);
  return build(create('clCreateProgramWithSource', 'hupp', context, 1, addressOf(text), words(text.length)));
}

export function buildBinary(binary) {
  const parts = [words(binary.length), addressOf(binary), null];
  return build(create('clCreateProgramWithBinary', 'hupppp', context, 1, device, ...parts));
}

/** The status of a one-dimensional launch of a kernel with no arguments. */
export function launchStatus(kernel, global, local) {
  const queue = create('clCreateCommandQueue', 'hhl', context, device[0], 0);
  const enqueue = bind('int', 'clEnqueueNDRangeKernel', 'hhupppupp');
  const status = enqueue(queue, kernel, 1, null, words(global), words(local), 0, null, null);
  call('clFinish', 'h', queue);
  return status;
}
