import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
import { Footprints } from '../../src/group/footprints';
import { Schedule } from '../../src/group/Schedule';
import { api } from '../../src/opencl/api';
import { expectError, range, spy, watchTransfers } from '../support/helpers.js';
import { compareWithOneDevice, noise, SOURCE } from './cases.js';

const devices = EasyCL.devices();
const group = DeviceGroup.create([devices[0], devices.at(-1)], { cache: false });
afterAll(() => group.dispose());
const kernelOf = (body) =>
  group.buildKernelFromString(`kernel void k(global int *y) { int i = get_global_id(0); ${body}; }`, 'k');
const total = (sizes) => sizes.reduce((a, b) => a + b, 0);

test('a group gives the result of one device, and reads nothing that it did not send', () =>
  compareWithOneDevice(group, [[0, 0], [1, 1], ...fc.sample(fc.tuple(fc.nat(700), fc.nat(99)), 3)]));

test('devices of one kind share one build', () => {
  const builds = spy('clCreateProgramWithSource');
  expect(inspect(kernelOf('y[i] = 123'))).toBe('GroupKernel { k(global int *y), on 2 devices }');
  // The kernel as it was written, and its copy for pieces.
  expect(builds).toHaveBeenCalledTimes(2);
});

test('a kernel sees the whole launch at every size, with no further build', () => {
  const kernel = kernelOf('y[i] = get_group_id(0) * 1000 + get_num_groups(0)');
  const builds = [spy('clCreateProgramWithSource'), spy('clCreateProgramWithBinary')];
  for (const n of [8, 64, 600]) {
    const y = new Int32Array(n);
    kernel.out(y).run1d(n, 8);
    expect([...y]).toEqual(range(n, (i) => (i >> 3) * 1000 + n / 8));
  }
  for (const each of builds) expect(each).not.toHaveBeenCalled();
});

test('a device gets room for its pieces, and not for the arrays', () => {
  const own = DeviceGroup.create([devices[0], devices.at(-1)]);
  onTestFinished(() => own.dispose());
  const [n, kernel] = [8192, own.buildKernelFromString(SOURCE, 'stencil')];
  const created = spy('clCreateBuffer');
  kernel.in(noise(n, 1)).out(new Uint32Array(n)).in(n).run1d(n, 64);
  const sizes = created.mock.calls.map((call) => call[2]);
  expect(sizes.length).toBeGreaterThan(0);
  expect(Math.max(...sizes) / (4 * n)).toBeLessThan(0.3);
});

test('a kernel that cannot be rewritten runs on whole arrays, unless it needs the whole launch', () => {
  const build = (value) =>
    group.buildKernelFromString(`kernel void (k)(global int *y) { y[get_global_id(0)] = 1 + ${value}; }`, 'k');
  const y = new Int32Array(512);
  build('get_global_id(0)').out(y).run1d(512, 8);
  expect([...y]).toEqual(range(512, (i) => i + 1));
  const reason = 'it uses get_group_id(0), and cannot be rewritten for pieces because it declares k in an unusual';
  expectError(() => build('get_group_id(0)').out(y).run1d(512, 8), 'UNSUPPORTED', reason);
});

test("the copy for pieces keeps a loop's hint", () => {
  const builds = spy('clCreateProgramWithSource');
  const [y, kernel] = [new Int32Array(16), kernelOf('\n#pragma unroll 3\nfor (int j = 0; j < 3; j++) y[i] += j')];
  kernel.inout(y).run1d(16);
  expect([...y]).toEqual(range(16, () => 3));
  expect(builds.mock.calls.map((call) => String(call[2]))).toContainEqual(
    expect.stringMatching(/easycl__pieces_k[^]*#pragma unroll 3\s+for/),
  );
});

test('a checked group finds a bad index, in the terms of the whole array', () => {
  const own = DeviceGroup.create([devices[0]], { checked: true });
  onTestFinished(() => own.dispose());
  const source = `int pick(global const int *x, int at) { return x[at] + get_group_id(0); }
    kernel void k(global const int *x, global const uchar *by, global int *y) {
      int i = get_global_id(0);
      y[i] = pick(x, i + by[i]);
    }`;
  const [kernel, x, y] = [own.buildKernelFromString(source, 'k'), Int32Array.from(range(2048)), new Int32Array(2048)];
  const by = new Uint8Array(2048).fill(1, 0, -1);
  kernel.in(x).in(by).out(y).run1d(2048, 8);
  const expected = range(2048, (i) => i + by[i] + (i >> 3));
  expect([...y]).toEqual(expected);
  by[2040] = 9;
  const message = 'has 2048 elements, but <string>:1 read x[at] at x[2049], in work-item 2040';
  expectError(() => kernel.in(x).in(by).out(y).run1d(2048, 8), 'OUT_OF_RANGE', message);
  expect([...y]).toEqual(expected);
});

test.each([
  ['map', 1, 1],
  ['stencil', 1.05, 1],
  // Every piece may read all of x, and y keeps the elements that are skipped.
  ['lookUp', 3, 1],
])('%s sends %s arrays and fetches %s', (name, up, down) => {
  const [n, kernel] = [4096, group.buildKernelFromString(SOURCE, name)];
  const transfers = watchTransfers();
  kernel.in(noise(n, 1)).out(new Uint32Array(n)).in(n).run1d(n, 64);
  expect(total(transfers().up) / (4 * n)).toBeLessThanOrEqual(up);
  expect(total(transfers().down) / (4 * n)).toBeCloseTo(down, 2);
});

test.each([
  ['y[0] = i', 'the same elements of y (<string>:1 writes y[0])'],
  ['atomic_inc(y + i % 4)', 'the same elements of y'],
  ['y[y[i]] = 1', 'writes y[y[i]]'],
  ['if (i > 0) y[i] = y[i - 1]', 'the same elements of y'],
  ['if (i < 100) for (int j = 0; j < 2; j++) y[i + j * 90] = j', 'the same elements of y'],
  ['if (i < 128) for (int j = 0; j < 2; j++) y[i + j * 128] = y[127 - i + j * 128]', 'the same elements of y'],
  ['y[get_group_id(0) / 32] = i', 'the same elements of y'],
  ['again: if (y[i]++ < 3) goto again', 'writes where its source does not tell'],
])('%s is refused with the reason', (body, reason) => {
  // Some of these race, and are warned of too.
  vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const y = new Int32Array(256);
  expectError(() => kernelOf(body).inout(y).run1d(256, 8), 'UNSUPPORTED', reason);
  expect(y).toEqual(new Int32Array(256));
});

test('a launch is divided anew if anything that its slices depend on has changed, and only then', () => {
  const source = `kernel void k(global int *x, global int *y, int shift, int by, int add) {
    int i = get_global_id(0);
    if (x[i + shift] & 1) y[i * by] = x[i + shift] + x[x[i] & 127] + add;
  }`;
  const [kernel, proofs] = [group.buildKernelFromString(source, 'k'), vi.spyOn(Footprints.prototype, 'of')];
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const now = { shift: 0, by: 1, add: 0, count: 32, offset: 0, length: 128, way: 'in' };
  function launch(change, seed) {
    const { shift, by, add, count, offset, length, way } = Object.assign(now, change);
    const [x, y] = [Int32Array.from(noise(length, seed)), Int32Array.from(noise(256, seed + 1))];
    const expected = y.slice();
    for (const i of range(count, (at) => at + offset))
      if (way !== 'in' && x[i + shift] & 1) expected[i * by] = x[i + shift] + x[x[i] & 127] + add;
    proofs.mockClear();
    kernel.in(x)[way](y).in(shift).in(by).in(add).run1d(count, 8, { offset });
    expect(y, JSON.stringify(now)).toEqual(expected);
    return proofs.mock.calls.length > 0;
  }
  const changes = [{}, { way: 'inout' }, { shift: 40 }, { by: 2 }, { count: 64 }, { offset: 16 }, { length: 200 }];
  expect([...changes, { add: 7 }, {}].map(launch)).toEqual([...changes.map(() => true), false, false]);
  expect(warn.mock.calls.map(([, { code }]) => code)).toEqual(['EASYCL_DIRECTION']);
  expectError(() => launch({ by: 0 }, 0), 'UNSUPPORTED', 'the same elements of y');
});

test("a launch's pace carries over to one with the same values, and to no other", () => {
  const source = 'kernel void k(global int *y, int a, int2 b) { y[get_global_id(0)] = a + b.y; }';
  const [kernel, y] = [group.buildKernelFromString(source, 'k'), new Int32Array(256)];
  vi.spyOn(Schedule.prototype, 'pace').mockReturnValue([1, 1]);
  const takes = vi.spyOn(Schedule.prototype, 'take');
  const knowsPace = ([a, b]) => {
    kernel.out(y).in(a).in([0, b]).run1d(y.length, 8);
    expect(y).toEqual(new Int32Array(256).fill(a + b));
    return takes.mock.contexts.at(-1).lastPace !== undefined;
  };
  const launches = [[1, 1], [1, 1], [2, 1], [2, 2], [2, 2]]; // prettier-ignore
  expect(launches.map(knowsPace)).toEqual([false, true, false, false, true]);
});

test('wrong calls are refused', async () => {
  const kernel = kernelOf('y[i] = i');
  expectError(() => kernel.out(new Int32Array(3)).run1d(4), 'OUT_OF_RANGE', 'has 3 elements');
  expectError(() => kernel.out(group.members[0].arrayInt(4)).run1d(4), 'UNSUPPORTED', 'Pass a host array');
  expectError(() => kernel.out([0]).run1d(1, { queue: group.members[0].queue }), 'INVALID_VALUE', 'unknown option');
  await expect(kernel.out([0]).run1dAsync(-1)).rejects.toMatchObject({ code: 'INVALID_SIZE' });
  expectError(() => DeviceGroup.create([]), 'INVALID_VALUE');
  expectError(() => DeviceGroup.create({ name: 'no such device' }), 'NO_DEVICE');
});

test('launches on one array take effect in order, with those of single devices, and a cancelled one changes nothing', async () => {
  const source = 'kernel void k(global int *y, int by) { y[get_global_id(0)] = y[get_global_id(0)] * 10 + by; }';
  const [divided, single] = [group, group.members[1]].map((builder) => builder.buildKernelFromString(source, 'k'));
  const [y, controller] = [range(9, () => 0), new AbortController()];
  const calls = [divided, single, divided, divided].map((kernel, at) =>
    kernel
      .inout(y)
      .in(at + 1)
      .run1dAsync(9, { signal: at === 2 ? controller.signal : undefined }),
  );
  controller.abort();
  divided.inout(y).in(5).run1d(4, { offset: 5 });
  expect(y).toEqual(range(9, (i) => (i < 5 ? 124 : 1245)));
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason?.name)).toEqual([
    undefined,
    undefined,
    'AbortError',
    undefined,
  ]);
});

/** Fails the reads for which `fails(count so far)` holds, after their kernels have run. */
function failReads(fails) {
  const [read, status] = [api.clEnqueueReadBuffer, -9999];
  let count = 0;
  vi.spyOn(api, 'clEnqueueReadBuffer').mockImplementation((...values) => (fails(count++) ? status : read(...values)));
}

test('a piece that fails after its kernel runs again elsewhere, and is applied once', () => {
  const [y, bump] = [Int32Array.from(range(2048)), kernelOf('y[i] += 1')];
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  failReads((count) => count === 2);
  bump.inout(y).run1d(2048);
  expect(y).toEqual(Int32Array.from(range(2048, (i) => i + 1)));
  expect(warnings.mock.calls[0][0]).toContain("the group's other devices ran those pieces");
});

test('when every device fails, the launch rejects and its array is as it was', async () => {
  const [y, bump] = [Int32Array.from(range(2048)), kernelOf('y[i] += 1')];
  failReads((count) => count >= 3);
  await expect(bump.inout(y).run1dAsync(2048)).rejects.toMatchObject({ code: 'DRIVER_ERROR' });
  expect(y).toEqual(Int32Array.from(range(2048)));
});

test('offsets that wrap at 64 bits give the result of one device', () => {
  const program = `#define HEAD(name) kernel void name(global const int *x, global int *y, ulong n) { size_t i = get_global_id(0);
    HEAD(given) if (i > 0) y[i] = x[i + n]; }
    HEAD(counted) for (size_t d = -n, k = 0; k < 1; k++, d++) if (i > 0) y[i] = x[i + d]; }
    HEAD(negated) size_t d = -n; if (i > 0) y[i] = x[i + d]; }`;
  for (const [name, n] of Object.entries({ given: 2n ** 64n - 1n, counted: 1n, negated: 1n })) {
    const [x, y] = [Int32Array.from(noise(512, name.length)), new Int32Array(512)];
    group.buildKernelFromString(program, name).in(x).inout(y).in(n).run1d(512, 8);
    expect([...y], name).toEqual([0, ...x.subarray(0, -1)]);
  }
});

test.each(['', '__attribute__((overloadable))'])(
  'a pointer that is passed as an integer is refused %s',
  (attribute) => {
    const source = `${attribute} void put(ulong p, int at, int v) { ((global int *)p)[at] = v; }
    kernel void k(global int *y) { int i = get_global_id(0); y[i] = 1; put((ulong)y, 255 - i, 7); }`;
    const kernel = group.buildKernelFromString(source, 'k');
    expectError(() => kernel.inout(new Int32Array(256)).run1d(256, 8), 'UNSUPPORTED', 'where its source does not tell');
  },
);
