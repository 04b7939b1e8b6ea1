import fc from 'fast-check';
import koffi from 'koffi';
import { expect, test } from 'vitest';
import { api } from '../../../src/opencl/api';
import { KERNEL } from '../../../src/opencl/constants';
import { errorOf, expectError, freshCL, range, SAXPY, sharedCL, spy, SQUARE } from '../../support/helpers.js';

const cl = sharedCL();
const program = cl.buildProgramFromString(`
  kernel void count(global int *hits) { atomic_inc(hits + get_global_id(0)); }
  kernel void grid(int w, int h, global int *hits) {
    atomic_inc(hits + get_global_id(0) + w * (get_global_id(1) + h * get_global_id(2)));
  }
  size_t lane(void) { return get_local_id(0); }
  #define LANE lane()
  kernel void lanes(int n, global int *out) { if (get_global_id(0) < n) out[get_global_id(0)] = LANE; }
  kernel void reverse(global float *x, local float *f, local int *k, local float4 *d) {
    size_t l = get_local_id(0), m = get_local_size(0) - 1 - l;
    f[l] = x[get_global_id(0)]; k[l] = 10; d[l] = 100;
    barrier(CLK_LOCAL_MEM_FENCE);
    x[get_global_id(0)] = f[m] + k[m] + d[m].y;
  }
  kernel __attribute__((reqd_work_group_size(8, 1, 1))) void fixed(global int *out) { out[get_global_id(0)] = get_local_size(0); }
  kernel void table(constant int *t, global int *out) { local int big[1024]; big[t[0]] = 1; barrier(CLK_LOCAL_MEM_FENCE); *out = big[t[1]]; }
`);
const [count, grid, lanes, reverse, fixed] = ['count', 'grid', 'lanes', 'reverse', 'fixed'].map((name) =>
  program.kernel(name),
);

test('the main job runs in one line', () => {
  const a = Float32Array.from(range(1000));
  const b = new Float32Array(1000);
  cl.buildKernel(SQUARE, 'square').in(a).out(b).run1d(1000, 64);
  expect(b).toEqual(a.map((x) => x * x));
});

test('run1d runs exactly n work-items, from any offset', () => {
  const sizes = [fc.integer({ min: 0, max: 300 }), fc.constantFrom(64, 1, undefined), fc.constantFrom(0, 7)];
  fc.assert(
    fc.property(...sizes, (n, local, offset) => {
      const hits = new Int32Array(400);
      count.inout(hits).run1d(n, local, { offset });
      expect([...hits]).toEqual(range(400, (i) => Number(i >= offset && i < offset + n)));
    }),
    { numRuns: 50 },
  );
});

test.each([
  [[5, 7], [4, 2], undefined],
  [[5, 3, 3], [2, 2, 2], undefined],
  [[17, 18], undefined, [1, 2]],
])('run covers %j exactly with the local size %j and the offset %j', (global, local, offset) => {
  const hits = new Int32Array(20 * 20 * 4);
  grid.in(20).in(20).inout(hits).run(global, local, { offset });
  const inside = (at, axis) => at - (offset?.[axis] ?? 0) >= 0 && at - (offset?.[axis] ?? 0) < (global[axis] ?? 1);
  expect([...hits]).toEqual(
    range(1600, (i) => Number([i % 20, Math.floor(i / 20) % 20, Math.floor(i / 400)].every(inside))),
  );
});

test('a kernel that could notice a second launch is refused, with the ways out', () => {
  const out = new Int32Array(100);
  expect(errorOf(() => lanes.in(100).out(out).run1d(100, 64))).toMatchObject({
    code: 'UNEVEN_LAUNCH',
    message:
      'lanes: the local size 64 does not divide the global size 100, and the remainder cannot run as a second launch ' +
      'because it uses get_local_id. Pass { roundUp: true } to run 128 work-items, if the kernel checks its bounds; ' +
      `or use a global size of 64 or 128; or a local size of 50${lanes.limits.maxWorkGroupSize < 100 ? '' : ' or 100'}.`,
  });
  lanes.in(100).out(out).run1d(100, 64, { roundUp: true });
  expect([...out]).toEqual(range(100, (i) => i % 64));
});

test('with no local size, such a kernel gets one that divides the global size', () => {
  const out = new Int32Array(100);
  lanes.in(100).out(out).run1d(100);
  expect([...out]).toEqual(range(100, (i) => i % 4));
});

test('with no local size, new lengths need no new local size where each costs a compile', () => {
  const enqueue = api.clEnqueueNDRangeKernel;
  const localSizes = new Set();
  spy('clEnqueueNDRangeKernel').mockImplementation((...call) => {
    localSizes.add(koffi.decode(BigInt(call[5]), 'size_t'));
    return enqueue(...call);
  });
  for (const n of range(30, (i) => 10 + i * 13)) count.inout(new Int32Array(n)).run1d(n);
  if (cl.context.quirks.compilesEachLocalSize) expect(localSizes).toEqual(new Set([1, 64]));
  else expect(localSizes.size).toBeGreaterThan(15);
});

test('local memory is sized in floats, in ints and in the declared type', () => {
  const x = Float32Array.from(range(8));
  reverse.inout(x).localFloats(4).localInts(4).local(4).run1d(8, 4);
  expect([...x]).toEqual([113, 112, 111, 110, 117, 116, 115, 114]);
  expectError(() => reverse.inout(x).localInts(4), 'ARGUMENT_TYPE', 'Use local(n) for n elements of float.');
  expectError(() => reverse.inout(x).in(x), 'ARGUMENT_TYPE', 'local(n)');
  expectError(() => reverse.local(4), 'ARGUMENT_TYPE', 'got local memory');
});

test('reqd_work_group_size is used when no local size is given, and enforced when one is', () => {
  const out = new Int32Array(16);
  fixed.out(out).run1d(16);
  expect([...out]).toEqual(range(16, () => 8));
  expectError(() => fixed.out(out).run1d(16, 4), 'INVALID_SIZE', 'requires the local size [8, 1, 1], not 4');
  expectError(() => fixed.out(out).run1d(12), 'UNEVEN_LAUNCH', 'global size of 8 or 16.');
});

test.each([-1, 1.5, NaN, Infinity, '8', undefined, 2 ** 53])('the global size %s is refused', (n) => {
  expectError(() => count.inout(new Int32Array(8)).run1d(n), 'INVALID_SIZE', 'Use a whole number from 0 to');
});

test("what is past a device's limit is refused with the limit", () => {
  const { maxWorkGroupSize: group, localMemorySize, maxAllocSize, maxConstantBufferSize } = cl.device;
  const chain = () => count.inout(new Int32Array(8));
  expectError(() => chain().run1d(group * 2, group * 2), 'INVALID_SIZE', `allows ${group} work-items`);
  expectError(() => chain().run([group, 2], [group, 2]), 'INVALID_SIZE', `allows ${group} work-items`);
  for (const local of [0, -1, 0.5, NaN])
    expectError(() => chain().run1d(8, local), 'INVALID_SIZE', `from 1 to ${group}`);
  expectError(() => chain().run([1, 1, 1, 1]), 'INVALID_SIZE', '4 dimensions');
  expectError(() => chain().run([4, 2], [2]), 'INVALID_SIZE', 'like the global size');
  const has32BitIds = process.env.TEST_VENDOR === 'integrated';
  expectError(() => chain().run1d(2 ** 40, 1), 'INVALID_SIZE', has32BitIds ? 'the last index' : 'work-groups');
  expectError(() => chain().run1d(8, 1, { roundup: true }), 'INVALID_VALUE', 'unknown option "roundup"');
  const tooLocal = () =>
    reverse
      .inout(new Float32Array(4))
      .local(4)
      .local(4)
      .local(localMemorySize / 16)
      .run1d(4);
  expectError(tooLocal, 'LIMIT_EXCEEDED', `has ${localMemorySize}`);
  expectError(() => cl.arrayFloat(maxAllocSize), 'LIMIT_EXCEEDED', `${maxAllocSize} bytes`);
  const tooConstant = () => program.kernel('table').in(new Int32Array(maxConstantBufferSize)).out([0]).run1d(1);
  expectError(tooConstant, 'LIMIT_EXCEEDED', `allows ${maxConstantBufferSize}`);
});

test("a kernel's own local arrays count", () => {
  // rusticl 22 counts the array twice.
  const isRusticl22 = cl.device.platform.name === 'rusticl' && cl.device.driverVersion.startsWith('22.');
  expect(program.kernel('table').limits.localMemorySize).toBe(isRusticl22 ? 8192 : 4096);
});

test('a wrong call is refused by name, and the kernel works afterwards', () => {
  const saxpy = cl.buildKernel(SAXPY, 'saxpy');
  const [x, y] = [Float32Array.of(1, 2), Float32Array.of(10, 20)];
  const signature = 'saxpy(float a, global const float *x, global float *y)';
  const mistakes = [
    [
      () => saxpy.in(2).in(new Float64Array(2)),
      'saxpy, argument 1 (global const float *x): got a Float64Array. Pass a Float32Array, or declare x as double.',
    ],
    [
      () => saxpy.in(2).in(3),
      'saxpy, argument 1 (global const float *x): got 3. Pass a Float32Array, or a CLArray or CLWrapper of one.',
    ],
    [() => saxpy.in(x), 'saxpy, argument 0 (float a): got a Float32Array. Pass a number.'],
    [
      () => saxpy.in(2).in(cl.arrayInt(2)),
      'saxpy, argument 1 (global const float *x): got a CLArray of Int32Array. Pass a Float32Array, or declare x as int.',
    ],
    [
      () => saxpy.in(2).out(x),
      'saxpy, argument 1 (global const float *x): got a Float32Array through out(). The kernel cannot write to this parameter: use in(), and check the order of the arguments.',
    ],
    [
      () => saxpy.in(2).in(2, x),
      'saxpy, argument 1 (global const float *x): got in(count, array). An array knows its length: write in(array), or in(array.subarray(0, count)).',
    ],
    [() => saxpy.in(2).in(x).run1d(2), `${signature} is missing y. Give every argument before each run.`],
    [() => saxpy.in(2).in(x).inout(y).in(1), `${signature} takes 3 arguments, and got one more. Remove it.`],
  ];
  for (const [mistake, message] of mistakes) {
    expect(errorOf(mistake).message).toBe(message);
    saxpy.in(1).in(x).inout(y).run1d(2);
  }
  expect([...y]).toEqual([18, 36]);
});

test('two kernels from one program keep separate chains', () => {
  const [first, second] = [cl.buildKernel(SAXPY, 'saxpy'), cl.buildKernel(SAXPY, 'saxpy')];
  const [a, b] = [[0], [0]];
  first.in(2).in([1]).inout(a);
  second.in(3).in([1]).inout(b).run1d(1);
  second.dispose();
  first.run1d(1);
  expect([a, b]).toEqual([[2], [3]]);
});

test('a host array or a buffer may fill constant memory, and is refused past that', () => {
  const kernel = cl.buildKernelFromString('kernel void first(constant int *x, global int *y) { *y = *x; }', 'first');
  const { maxConstantBufferSize: most, name } = cl.device;
  for (const make of [(values) => values, (values) => cl.array(values)]) {
    const y = [0];
    const run = (length) =>
      kernel
        .in(make(new Int32Array(length).fill(7)))
        .out(y)
        .run1d(1);
    const message = `got ${most + 4} bytes, but ${name} allows ${most} in constant memory. Declare it global const.`;
    expectError(() => run(most / 4 + 1), 'LIMIT_EXCEEDED', message);
    run(most / 4);
    expect(y).toEqual([7]);
  }
});

test('a group above the limit that the kernel reports is refused, unless the driver is known to run more', () => {
  const own = freshCL({ cache: false });
  const getInfo = api.clGetKernelWorkGroupInfo;
  spy('clGetKernelWorkGroupInfo').mockImplementation((kernel, device, name, size, value, sizeOut) => {
    const status = getInfo(kernel, device, name, size, value, sizeOut);
    if (name === KERNEL.WORK_GROUP_SIZE) value[0] = 16;
    return status;
  });
  const kernel = own.buildKernelFromString(
    'kernel void k(global int *y) { y[get_global_id(0)] = get_local_id(0); }',
    'k',
  );
  const y = range(32, () => 0);
  if (own.device.name.startsWith('llvmpipe') || own.device.platform.name === 'NVIDIA CUDA') {
    kernel.out(y).run1d(32, 32);
    expect(y).toEqual(range(32));
    spy('clEnqueueNDRangeKernel').mockReturnValue(-54);
  }
  expectError(
    () => kernel.out(y).run1d(32, 32),
    'INVALID_SIZE',
    /allows 16 work-items in a group of this kernel.*get_local_id/,
  );
});
