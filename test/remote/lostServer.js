// A run on a server that is killed meanwhile rejects, and the process ends.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done } from '../scenarios/support/common.js';
import { killServerSoon, SPIN } from './support/kill.js';

const spin = EasyCL.create().buildKernelFromString(SPIN, 'spin');
const x = new Uint32Array(4096);
spin.inout(x).in(1).run1d(x.length, 64);
killServerSoon(0);
await assert.rejects(
  spin
    .inout(x)
    .in(2 ** 30)
    .run1dAsync(x.length, 64),
  { code: 'DEVICE_LOST' },
);
done();
