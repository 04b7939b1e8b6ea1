// The other server falls silent when one ends, so its device is lost too, though nothing was running.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { EasyCL } from 'easycl';
import { done, same } from '../scenarios/support/common.js';
import { killServerSoon, SPIN } from './support/kill.js';

const cl = EasyCL.create({ device: 0 });
const spin = cl.buildKernelFromString(SPIN, 'spin');
const [x, buffer] = [Uint32Array.of(1), cl.buffer(Uint32Array, 1).fill(1)];
spin.inout(x).in(1).run1d(1);
const message = killServerSoon(1);
await sleep(1000);
buffer.dispose();
assert.throws(() => spin.inout(x).in(1).run1d(1), { code: 'DEVICE_LOST', message });
same(x, [2]);
cl.dispose();
done();
