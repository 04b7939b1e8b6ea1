import { expect, test } from 'vitest';
import { MEM } from '../../../src/opencl/constants';
import { addressOf } from '../../../src/opencl/library';
import { quirksOf } from '../../../src/opencl/quirks';
import {
  childTest,
  freshCL,
  pretendAnotherDriverVersion,
  range,
  resultOf,
  SAXPY,
  sharedCL,
  spy,
  watchTransfers,
} from '../../support/helpers.js';

const cl = sharedCL();
/** For arrays such as these, which are not whole cache lines. */
const usesInPlace = cl.device.sharesHostMemory && !quirksOf(cl.device).copiesUnalignedHostMemory;
const program = cl.buildProgramFromString(`
  #define I get_global_id(0)
  kernel void flip(int n, global const int *x, global int *y) { y[I] = x[n - 1 - I]; }
  kernel void scribble(global int *x, global int *y) { y[I] = x[I]++; }
  kernel void cast(global const int *x, global int *y) { y[I] = ((global int *)x)[I]++; }
  kernel void evens(global int *y) { if (I % 2 == 0) y[I] = 7; }
  kernel void both(global int *x, global int *y) { x[I] += 1; y[I] += 10; }
  typedef int16 wide;
  wide twice(wide v) { return v * 2; }
  kernel void widely(global int *y) { global wide *v = (global wide *)y; v[I] = twice(v[I]); }
`);

/** The arrays that `action` hands to the driver to use in place. */
function inPlaceDuring(action) {
  cl.pool.empty();
  const created = spy('clCreateBuffer').mockClear();
  action();
  return created.mock.calls.filter(([, flags]) => flags & MEM.USE_HOST_PTR).map((call) => call[3]);
}

/** An array whose address is `offset` bytes past a multiple of 128. */
function alignedAt(offset, values) {
  const room = new Uint8Array(values.length * 4 + 256);
  const array = new Int32Array(room.buffer, 128 - (addressOf(room) % 128) + offset, values.length);
  array.set(values);
  return array;
}

const ifShared = (arrays) => (usesInPlace ? arrays : []);

test('arrays are used in place on a device that shares host memory, and only there', () => {
  const [x, y] = [alignedAt(8, [1, 2, 3]), alignedAt(4, [0, 0, 0]).subarray(0)];
  const inPlace = inPlaceDuring(() => program.kernel('flip').in(3).in(x).out(y).run1d(3));
  expect(inPlace).toEqual(ifShared([x, y]));
  expect([...y]).toEqual([3, 2, 1]);
});

test.each(['scribble', 'cast'])('in() leaves the host array unchanged when %s writes to it', (name) => {
  const [x, y] = [Int32Array.of(1, 2, 3), new Int32Array(3)];
  program.kernel(name).in(x).out(y).run1d(3);
  expect([[...x], [...y]]).toEqual([
    [1, 2, 3],
    [1, 2, 3],
  ]);
});

test('in() leaves the host array unchanged when the kernel assigns it to another parameter', () => {
  const x = Int32Array.of(1);
  cl.buildKernelFromString('kernel void k(global const int *x, global int *y) { y = x; *y = 5; }', 'k')
    .in(x)
    .out([0])
    .run1d(1);
  expect(x[0]).toBe(1);
});

test('an input that overlaps an output is read as it was', () => {
  const data = Int32Array.from(range(300));
  program.kernel('flip').in(300).in(data).out(data).run1d(300, 1);
  expect([...data]).toEqual(range(300).reverse());
  program.kernel('flip').in(4).in(data.subarray(0, 4)).out(data.subarray(2, 6)).run1d(4, 1);
  expect([...data.subarray(0, 7)]).toEqual([299, 298, 296, 297, 298, 299, 293]);
});

test('two handles to one shared memory count as overlapping', () => {
  const data = new Int32Array(new SharedArrayBuffer(400));
  data.set(range(100));
  program.kernel('flip').in(100).in(data).out(structuredClone(data)).run1d(100, 1);
  expect([...data]).toEqual(range(100).reverse());
});

test('of two outputs that overlap, the later one wins', () => {
  const data = Int32Array.of(1, 2);
  program.kernel('both').inout(data).inout(data).run1d(2);
  expect([...data]).toEqual([11, 12]);
});

test('an element that out() skips keeps its value', () => {
  program.kernel('scribble').in(new Int32Array(4).fill(99)).out(new Int32Array(4)).run1d(4);
  const y = new Int32Array(4).fill(5);
  program.kernel('evens').out(y).run1d(4);
  expect([...y]).toEqual([7, 5, 7, 5]);
  program.kernel('evens').inout(y.fill(5)).run1d(4);
  expect([...y]).toEqual([7, 5, 7, 5]);
});

test('the kernel sees what an out() array holds', () => {
  for (const y of [Int32Array.of(10, 10), [10, 10]]) {
    program.kernel('both').inout([0, 0]).out(y).run1d(2);
    expect([...y]).toEqual([20, 20]);
  }
});

test("a plain output's skipped values are not rounded, and its holes and misfits become zero", () => {
  const first = cl.buildKernelFromString('kernel void k(global float2 *y) { y[0].x = 16777216; }', 'k');
  for (const direction of ['out', 'inout']) {
    const [flat, rows] = [
      [1, 0.1, 16777217, 0.3],
      [[1, 0.1], Float64Array.of(0.2, 0.3)],
    ];
    for (const y of [flat, rows]) first[direction](y).run1d(1);
    expect([flat, rows]).toEqual([
      [16777216, 0.1, 16777217, 0.3],
      [[16777216, 0.1], Float64Array.of(0.2, 0.3)],
    ]);
  }
  const odd = Object.assign(new Array(6), { 1: 'a', 2: 0.5, 3: 2 ** 40, 5: -3 });
  program.kernel('evens').out(odd).run1d(1);
  expect(odd).toEqual([7, 0, 0, 0, 0, -3]);
});

test('a plain output that the kernel fills has its results, even where the old values round to them', () => {
  const y = [16777217, 0.1];
  cl.buildKernelFromString('kernel void k(global float2 *y) { *y = (float2)(16777216, 0.1f); }', 'k').out(y).run1d(1);
  expect(y).toEqual([16777216, Math.fround(0.1)]);
});

childTest('an array is used in place only if it is aligned for the widest type that the kernel reaches', async () => {
  // In a child first, since getting this wrong is a segmentation fault.
  const doubled = await resultOf(`
    const k = EasyCL.create().buildKernelFromString('kernel void k(global float *y) { ((global float16 *)y)[get_global_id(0)] *= 2; }', 'k');
    print([0, 1, 2, 4, 8, 12].map((skip) => { const y = new Float32Array(100).fill(1).subarray(skip, skip + 64); k.inout(y).run1d(4); return y.every((v) => v === 2); }));`);
  expect(doubled).toEqual(range(6, () => true));
  for (const offset of [0, 16, 64]) {
    const y = alignedAt(offset, range(32));
    expect(inPlaceDuring(() => program.kernel('widely').inout(y).run1d(2))).toEqual(ifShared(offset === 16 ? [] : [y]));
    expect([...y]).toEqual(range(32, (i) => i * 2));
  }
});

childTest('vload and vstore work in place at any alignment', async () => {
  // With -w, since Clang warns of such a call on a CPU without AVX-512.
  const sums = await resultOf(`
    const k = EasyCL.create().buildKernelFromString('kernel void k(global float *y) { int i = get_global_id(0); vstore16(vload16(i, y) * 2, i, y); }', 'k', '-w');
    print([1, 2, 4].map((skip) => { const y = new Float32Array(100).fill(1).subarray(skip, skip + 64); k.inout(y).run1d(4); return y.reduce((a, b) => a + b); }));`);
  expect(sums).toEqual([128, 128, 128]);
});

test('host arrays are read when the run starts', () => {
  const [x, y] = [Float32Array.of(1), [0]];
  const chain = cl.buildKernel(SAXPY, 'saxpy').in(1).in(x).inout(y);
  [x[0], y[0]] = [5, 10];
  chain.run1d(1);
  expect(y).toEqual([15]);
});

test('copied arrays reuse a bounded pool of buffers', () => {
  const kernel = freshCL({ checked: false }).buildKernelFromString('kernel void k(global int *x) { x[0]++; }', 'k');
  const [created, released] = [spy('clCreateBuffer'), spy('clReleaseMemObject')];
  for (let run = 0; run < 10; run++) kernel.in(new Int32Array(8)).run1d(1);
  expect(created).toHaveBeenCalledTimes(1);
  for (let length = 9; length < 200; length++) kernel.in(new Int32Array(length)).run1d(1);
  expect(created.mock.calls.length - released.mock.calls.length).toBe(64);
});

test('on a driver version that was not tested, an array used in place is still read back', () => {
  pretendAnotherDriverVersion();
  const [y, transfers] = [Float32Array.of(1), watchTransfers()];
  freshCL().buildKernel(SAXPY, 'saxpy').in(2).in([3]).inout(y).run1d(1);
  expect([y[0], transfers().down]).toEqual([7, [4]]);
});
