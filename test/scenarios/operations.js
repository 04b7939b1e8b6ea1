// Operations agree with JavaScript.
import assert from 'node:assert/strict';
import { EasyCL, elementwise, scan, sum } from 'easycl';
import { done, range, same } from './support/common.js';

const cl = EasyCL.create();
const x = Int32Array.from(range(10_007, (i) => ((i * 7919) % 201) - 100));
const y = new Int32Array(x.length);
elementwise(cl, 'int a, const int *x, int *y', 'y[i] = a * x[i] + 1')(3, x, y);
same(
  y,
  x.map((each) => 3 * each + 1),
);

let total = 0;
scan(cl, { type: 'int', combine: 'a + b', identity: '0', exclusive: false })(x, y);
same(
  y,
  x.map((each) => (total += each)),
);
assert.equal(Number(sum(cl, x)), total);
done();
