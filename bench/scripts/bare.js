// The quick start with koffi alone: no checks, and a binary from a file. With "save", it writes that file first.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { readFileSync, writeFileSync } = require('node:fs');
const koffi = require('koffi');

const library = koffi.load('libOpenCL.so.1');
const TYPES = { h: 'uintptr_t', u: 'uint32_t', p: 'void *', s: 'str', S: 'str *' };
const call = (name, kinds, ...values) =>
  library.func(
    name,
    'uintptr_t',
    [...kinds].map((kind) => TYPES[kind]),
  )(...values);
const words = (...values) => BigUint64Array.from(values, BigInt);
const [path, save] = process.argv.slice(2);

const [platforms, devices, counts] = [new BigUint64Array(16), new BigUint64Array(64), new Uint32Array(2)];
call('clGetPlatformIDs', 'upp', 16, platforms, null);
for (const platform of platforms.filter(Boolean)) {
  call('clGetDeviceIDs', 'hhupp', platform, 0xffffffff, 16, devices.subarray(counts[1]), counts.fill(0, 0, 1));
  counts[1] += counts[0];
}
const device = words(devices[process.env.EASYCL_DEVICE ?? 0]);
const context = call('clCreateContext', 'pupppp', null, 1, device, null, null, null);
const queue = call('clCreateCommandQueue', 'hhhp', context, device[0], 0, null);

if (save) {
  const built = call(
    'clCreateProgramWithSource',
    'huSpp',
    context,
    1,
    [readFileSync('kernels/square.cl', 'utf8')],
    null,
    null,
  );
  call('clBuildProgram', 'hupspp', built, 0, null, '', null, null);
  const size = words(0);
  call('clGetProgramInfo', 'huhpp', built, 0x1165, 8, size, null);
  const bytes = Buffer.alloc(Number(size[0]));
  call('clGetProgramInfo', 'huhpp', built, 0x1166, 8, words(koffi.address(bytes)), null);
  writeFileSync(path, bytes);
}

const binary = readFileSync(path);
const program = call(
  'clCreateProgramWithBinary',
  'huppppp',
  context,
  1,
  device,
  words(binary.length),
  words(koffi.address(binary)),
  null,
  null,
);
call('clBuildProgram', 'hupspp', program, 0, null, '', null, null);
const kernel = call('clCreateKernel', 'hsp', program, 'square', null);

const a = Float32Array.of(1, 2, 3, 4, 5);
const b = new Float32Array(a.length);
const [create, setArgument] = [
  'void *clCreateBuffer(uintptr_t, uint64_t, size_t, void *, void *)',
  'int clSetKernelArg(uintptr_t, uint32_t, size_t, void *)',
].map((declaration) => library.func(declaration));
const buffers = [a, b].map((array) => create(context, 8, array.byteLength, array, null));
buffers.forEach((buffer, index) => setArgument(kernel, index, 8, words(buffer)));
call('clEnqueueNDRangeKernel', 'hhupppupp', queue, kernel, 1, null, words(a.length), words(1), 0, null, null);
call('clEnqueueReadBuffer', 'hhuhhpupp', queue, buffers[1], 1, 0, b.byteLength, b, 0, null, null);
console.log(b.join(' '));
