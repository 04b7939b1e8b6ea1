// A loop that never yields drops 768 MiB of buffers. They are freed as it goes, or a warning says that they cannot be.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, noteLimit, same } from './support/common.js';

const cl = EasyCL.create();
const warnings = [];
process.emitWarning = (...parts) => warnings.push(JSON.stringify(parts));
const before = process.memoryUsage().rss;
let most = 0;
for (let step = 0; step < 48; step++) {
  same(
    cl
      .buffer(Int32Array, 2 ** 22)
      .fill(step)
      .read(2 ** 22 - 1, 1),
    [step],
  );
  most = Math.max(most, process.memoryUsage().rss - before);
}
const isWarned = warnings.some((text) => text.includes('EASYCL_MEMORY'));
if (isWarned && (globalThis.Bun || globalThis.Deno)) noteLimit('dropped buffers are freed only between turns');
else assert.ok(most < 512 * 2 ** 20, `The process grew by ${most} bytes.`);
done();
