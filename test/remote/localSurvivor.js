// A group with a local device goes on there when its servers end mid-launch, and applies every piece once.
import assert from 'node:assert/strict';
import { DeviceGroup, EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';
import { addLocalDevice } from './support/localDevice.js';
import { killServerSoon, SPIN } from './support/kill.js';

addLocalDevice();
const [N, TURNS] = [2 ** 16, 50_000];
const group = DeviceGroup.create(EasyCL.devices());
assert.equal(group.members.filter(({ device }) => device.server).length, 2);
const spin = group.buildKernelFromString(SPIN, 'spin');
const x = Uint32Array.from(range(N));
spin.inout(x).in(0).run1d(N, 64);
const warnings = [];
process.removeAllListeners('warning').on('warning', ({ code }) => warnings.push(code));
killServerSoon(0);
await spin.inout(x).in(TURNS).run1dAsync(N, 64);
await spin.inout(x).in(1).run1dAsync(N, 64);
same(
  x,
  range(N, (i) => i + TURNS + 1),
);
assert.deepEqual(warnings, ['EASYCL_GROUP_DEVICE']);
group.dispose();
done();
