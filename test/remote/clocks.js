// Fills and copies, which the client times, share one timeline with what the server times.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same, squareOn } from '../scenarios/support/common.js';

const cl = EasyCL.create();
const square = squareOn(cl);
const [x, y] = range(2, () => cl.buffer(Float32Array, 1024).fill(0));
const started = performance.now();
cl.setProfiling(true);
x.fill(3);
square.in(x).out(y).run1d(1024);
y.copyTo(x);
same(
  x.read(),
  range(1024, () => 9),
);

const events = cl.profile.events();
const elapsed = performance.now() - started;
same(
  events.map(({ kind }) => kind),
  ['fill', 'kernel', 'copy', 'toHost'],
);
for (const { kind, start, duration } of events)
  assert.ok(start >= 0 && duration > 0 && start + duration <= elapsed, `${kind}: ${start} + ${duration} of ${elapsed}`);
done();
