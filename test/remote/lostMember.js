// A group that loses a server mid-launch gives the right result, or rejects and leaves its array as it was.
import assert from 'node:assert/strict';
import { DeviceGroup, EasyCL } from 'easycl';
import { done, noteLimit, range, same } from '../scenarios/support/common.js';
import { killServerSoon, SPIN } from './support/kill.js';

const [N, TURNS] = [2 ** 16, 50_000];
const spin = DeviceGroup.create(EasyCL.devices(), { timeout: 5000 }).buildKernelFromString(SPIN, 'spin');
const x = Uint32Array.from(range(N));
await spin.inout(x).in(0).run1dAsync(N, 64);
killServerSoon(1);
const started = performance.now();
const error = await spin
  .inout(x)
  .in(TURNS)
  .run1dAsync(N, 64)
  .then(
    () => undefined,
    (reason) => reason,
  );
assert.ok(performance.now() - started > 200, 'The launch ended before the server did.');
if (error) {
  assert.equal(error.code, 'DEVICE_LOST');
  noteLimit('the launch rejected, with its array as it was');
}
same(
  x,
  range(N, (i) => (error ? i : i + TURNS)),
);
done();
