import { expect, test } from 'vitest';
import { argmax, argmin, argsort, dot, max, min, sort, sum, topK } from '../../src/index';
import { expectError, sharedCL } from '../support/helpers.js';

// Looking for races would make the sorts take seconds, and their own tests do that.
delete process.env.OCLGRIND_DATA_RACES;
const cl = sharedCL();

test('an operation whose options are optional can be the callback of map', async () => {
  const arrays = [Int32Array.of(3, 1, 2), Int32Array.of(4, 6, 5)];
  const both = async (operation, ...first) => {
    const results = arrays.map(operation.bind(null, cl, ...first));
    expect(await Promise.all(Array.from(arrays, operation.async.bind(null, cl, ...first)))).toEqual(results);
    return results;
  };
  const results = [];
  for (const operation of [sum, min, max, argmin, argmax]) results.push(...(await both(operation)));
  expect(results).toEqual([6, 15, 1, 4, 3, 6, 1, 0, 0, 1]);
  expect(await both(dot, Int32Array.of(1, 10, 100))).toEqual([213, 564]);
  expect((await both(argsort)).join(' ')).toBe('1,2,0 0,2,1');
  expect([1, 2].map(topK.bind(null, cl, arrays[0])).map(({ values }) => values.join())).toEqual(['3', '3,2']);
  await both(sort);
  expect(arrays.join(' ')).toBe('1,2,3 4,5,6');
  for (const wrong of [-1, 0.5, 'cpu', true]) expectError(() => sum(cl, arrays[0], wrong), 'INVALID_VALUE', 'sum');
});
