import assert from 'node:assert/strict';

export const range = (length, at = (i) => i) => Array.from({ length }, (_, i) => at(i));
export const same = (actual, expected) => assert.deepEqual([...actual], [...expected]);

/** Most scenarios share this source, so that the driver's own cache spares them a compilation. */
export const SQUARE = `kernel void square(global const float *x, global float *y) {
  size_t i = get_global_id(0);
  y[i] = x[i] * x[i];
}`;

export const squareOn = (cl) => cl.buildKernelFromString(SQUARE, 'square');
export const squares = (values) => [...values].map((x) => x * x);

const limits = [];
export const noteLimit = (limit) => limits.push(limit);

/** Runs `work`. Only where `isExpected`, it may be refused with an error like `pattern`, which is reported as `limit`. */
export function unlessRefused(isExpected, limit, work, pattern = /^UNSUPPORTED/) {
  try {
    work();
  } catch (error) {
    if (!isExpected || !pattern.test(`${error.code}: ${error.message}`)) throw error;
    noteLimit(limit);
  }
}

/** A scenario's last line. */
export function done() {
  console.log(limits.length > 0 ? `ok: ${limits.join('; ')}` : 'ok');
}
