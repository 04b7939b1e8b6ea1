// A launch past an array's end is refused, and changes nothing.
import assert from 'node:assert/strict';
import { EasyCL } from 'easycl';
import { done, range, same, squareOn, squares } from './support/common.js';

const square = squareOn(EasyCL.create());
const [x, y] = [Float32Array.from(range(8)), new Float32Array(4)];
assert.throws(() => square.in(x).out(y).run1d(8), { code: 'OUT_OF_RANGE' });
same(y, [0, 0, 0, 0]);
square.in(x).out(y).run1d(4);
same(y, squares(range(4)));
done();
