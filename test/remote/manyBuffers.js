// The driver's list of buffers is never overrun: dropped ones make room, and too many that are kept get an error.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same } from '../scenarios/support/common.js';

const cl = EasyCL.create();
for (const round of range(2500)) same(cl.buffer(Int32Array, 1).fill(round).read(), [round]);

const kept = [];
assert.throws(() => range(2500, (round) => kept.push(cl.buffer(Int32Array, 1).fill(round))), {
  code: 'LIMIT_EXCEEDED',
  message: /2000 buffers.*Dispose/,
});
same(
  kept.map((buffer) => buffer.read()[0]),
  range(kept.length),
);
kept.pop().dispose();
same(cl.buffer(Int32Array, 1).fill(9).read(), [9]);
done();
