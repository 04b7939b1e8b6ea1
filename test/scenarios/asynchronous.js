// Asynchronous builds and runs, more of them at once than koffi has calls for.
import { writeFileSync } from 'node:fs';
import { EasyCL } from 'easycl';
import { done, range, same, SQUARE, squares } from './support/common.js';

const cl = EasyCL.create();
const file = `${process.env.EASYCL_CACHE_DIR}.cl`;
writeFileSync(file, SQUARE);
const square = (await cl.buildProgramAsync(file)).kernel('square');
const results = range(300, () => new Float32Array(1));
await Promise.all(results.map((y, n) => square.in([n]).out(y).run1dAsync(1)));
same(
  results.map(([y]) => y),
  squares(range(300)),
);

const buffer = cl.buffer(Int32Array, 3);
await buffer.writeAsync([5, 6], 1);
same(await buffer.readAsync(), [0, 5, 6]);
done();
