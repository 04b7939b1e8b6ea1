import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, expect, test, vi } from 'vitest';
import { DeviceGroup, EasyCL } from '../../src/index';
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
  expect(builds).toHaveBeenCalledTimes(1);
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
  ['y[i] = get_global_size(0)', 'could tell, because it uses get_global_size(0)'],
  ['y[i] = get_group_id(i & 1)', 'could tell, because it uses get_group_id(...)'],
  ['again: if (y[i]++ < 3) goto again', 'writes where its source does not tell'],
])('%s is refused with the reason', (body, reason) => {
  const y = new Int32Array(256);
  expectError(() => kernelOf(body).inout(y).run1d(256, 8), 'UNSUPPORTED', reason);
  expect(y).toEqual(new Int32Array(256));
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
