import { expect, test } from 'vitest';
import { resultOf } from '../support/helpers.js';

const CASES = new URL('cases.js', import.meta.url).href;
// Oclgrind gives this as its largest allocation too. Two arrays of 6,000 elements take nearly three times as much.
const SMALL = { env: { OCLGRIND_GLOBAL_MEM_SIZE: '16384' } };
const OPENING = `
  const { noise, SOURCE } = await import('${CASES}');
  const [device] = EasyCL.devices();
  const [n, x] = [6000, noise(6000, 1)];
  const messageOf = (action) => { try { action(); } catch ({ code, message }) { return code + ' ' + message; } };`;

test.each([1, 3])("a group of %i streams arrays that are larger than a device's memory", async (count) => {
  const code = `${OPENING}
    const group = easycl.DeviceGroup.create(Array(${count}).fill(device));
    const [y, z] = [noise(n, 2), noise(n, 2)];
    group.buildKernelFromString(SOURCE, 'stencil').in(x).inout(y).in(n).run1d(n, 8);
    await group.buildKernelFromString(SOURCE, 'tiles').in(x).out(z).in(n).runAsync([6, 1000], [2, 2]);
    const turned = (i, [row, column] = [Math.floor(i / 6), i % 6]) => (row & ~1 | column & 1) * 6 + (column & ~1 | row & 1);
    print({
      limit: device.globalMemorySize,
      stencil: y.every((value, i) => value === (i > 0 && i < n - 1 ? (x[i - 1] ^ x[i] ^ x[i + 1]) : noise(n, 2)[i])),
      tiles: z.every((value, i) => value === x[turned(i)]),
    });`;
  expect(await resultOf(code, SMALL)).toEqual({ limit: 16384, stencil: true, tiles: true });
});

test('what must be sent whole and cannot fit is refused by name, and one device points to a group', async () => {
  const code = `${OPENING}
    const group = easycl.DeviceGroup.create([device, device]);
    const y = noise(n, 2);
    const launch = (builder, name, ...sizes) => messageOf(() =>
      builder.buildKernelFromString(SOURCE, name).in(x).inout(y).in(n).run1d(...sizes));
    print([launch(group, 'lookUp', n), launch(group, 'fields', n / 5), launch(group.members[0], 'map', n), y.join() === noise(n, 2).join()]);`;
  expect(await resultOf(code, SMALL)).toEqual([
    expect.stringMatching(/^LIMIT_EXCEEDED lookUp, argument 0 \(global uint \*x\): .* 24000 bytes .* is 16384\./),
    expect.stringMatching(/^LIMIT_EXCEEDED fields, argument 0 \(global uint \*x\): .* 24000 bytes/),
    expect.stringMatching(/^LIMIT_EXCEEDED map, argument 0 .* on a DeviceGroup/),
    true,
  ]);
});

test('a device with room for one piece only takes one at a time', async () => {
  const code = `${OPENING}
    const { compareWithOneDevice } = await import('${CASES}');
    await compareWithOneDevice(easycl.DeviceGroup.create([device, device]), [[1800, 1]], ['fields', 'grid']);
    print('equal');`;
  expect(await resultOf(code, SMALL)).toBe('equal');
});
