import fc from 'fast-check';
import { expect, test } from 'vitest';
import { resultOf, vendors } from '../support/helpers.js';

const CASES = new URL('cases.js', import.meta.url).href;

test.each([
  ['two PoCL devices', { POCL_DEVICES: 'pthread pthread' }, 1, ['map', 'stencil', 'ids', 'fields']],
  ['PoCL and rusticl', { OCL_ICD_VENDORS: vendors('mixed') }, 2, ['map', 'stencil', 'lookUp', 'totals']],
])('%s give the result of one device, and both work', async (_, env, platforms, names) => {
  const problems = fc.sample(fc.tuple(fc.integer({ min: 1000, max: 60_000 }), fc.nat(99)), 6);
  const code = `
    const { compareWithOneDevice } = await import('${CASES}');
    const group = easycl.DeviceGroup.create(easycl.EasyCL.devices(), { profiling: true });
    await compareWithOneDevice(group, ${JSON.stringify(problems)}, ${JSON.stringify(names)});
    const worked = group.members.map(({ profile }) => profile.events().some(({ kind, queue }) => kind === 'kernel' && queue !== 'default'));
    print({ worked, platforms: new Set(group.members.map(({ device }) => device.platform.name)).size });`;
  expect(await resultOf(code, { env })).toEqual({ worked: [true, true], platforms });
});
