import { expect, test } from 'vitest';
import { elementwise, reduction } from '../../src/index';
import { freshCL } from '../support/helpers.js';

test('operations with no name have a row each in a profile', () => {
  const cl = freshCL({ profiling: true });
  for (let turn = 0; turn < 2; turn++) elementwise(cl, 'int *x', 'x[i] += 1')([1]);
  elementwise(cl, 'float *x', 'x[i] += 1')([1]);
  elementwise(cl, 'int *x', 'x[i] *= 2', { name: 'twice' })([1]);
  reduction(cl, { type: 'int', params: 'const int *x', map: 'x[i]', combine: 'a + b', identity: '0' })([1]);
  const rows = cl.profile.summary().kernels;
  const titles = rows.map(({ name, label, count }) => `${name}: ${label?.replace(/ #\w{6}$/, '')}: ${count}`);
  expect(titles.sort()).toEqual([
    'elementwise: x[i] += 1: 1',
    'elementwise: x[i] += 1: 2',
    expect.stringContaining('reduction: x[i]; a + b: '),
    'twice: undefined: 1',
  ]);
});
