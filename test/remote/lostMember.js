// A group that loses one of its two servers mid-launch rejects, with no timeout set, and leaves its array as it was.
import assert from 'node:assert/strict';
import { DeviceGroup, EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';
import { killServerSoon, SPIN } from './support/kill.js';

const N = 2 ** 16;
const group = DeviceGroup.create();
const spin = group.buildKernelFromString(SPIN, 'spin');
const x = Uint32Array.from(range(N));
spin.inout(x).in(0).run1d(N, 64);
const lost = { code: 'DEVICE_LOST', message: killServerSoon(1) };
await assert.rejects(spin.inout(x).in(200_000).run1dAsync(N, 64), lost);
same(x, range(N));
assert.throws(() => EasyCL.create(), lost);
group.dispose();
done();
