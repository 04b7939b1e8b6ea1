import { expect, test } from 'vitest';
import { reduction } from '../../src/index';
import { range, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();

test.each(['cpu', 'gpu'])(
  'a float sum of 16 Mi elements is within 1e-5 and the same every time, in the %s shape',
  (shape) => {
    const add = reduction(cl, {
      type: 'float',
      params: 'const float *x',
      map: 'x[i]',
      combine: 'a + b',
      identity: '0',
      shape,
    });
    const x = new Float32Array(2 ** 24);
    for (const valueAt of [
      () => 0.1,
      (i) => (Math.imul(i, 2654435761) >>> 0) / 2 ** 32,
      (i) => (i === 0 ? 2 ** 24 : 1),
    ]) {
      let exact = 0;
      for (let i = 0; i < x.length; i++) exact += Math.fround((x[i] = valueAt(i)));
      const results = new Set(range(3, () => add(x)));
      expect(results.size).toBe(1);
      expect(Math.abs([...results][0] / exact - 1)).toBeLessThan(1e-5);
    }
  },
);
