// A sub-buffer gives the right data or a clear error.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same, squareOn, squares } from '../scenarios/support/common.js';

const cl = EasyCL.create();
const square = squareOn(cl);
const whole = cl.buffer(Float32Array, 512);
whole.write(range(512));
const [first, later] = [whole.subBuffer(0, 4), whole.subBuffer(256, 4)];
same(later.read(), [256, 257, 258, 259]);

const y = new Float32Array(4);
square.in(first).out(y).run1d(4);
same(y, squares(range(4)));
const refusal = { code: 'UNSUPPORTED', message: /starts at element 256.*Pass the whole buffer/ };
assert.throws(() => square.in(later).out(y).run1d(4), refusal);
assert.throws(() => square.in(y).out(later).run1d(4), refusal);
same(whole.read(), range(512));
done();
