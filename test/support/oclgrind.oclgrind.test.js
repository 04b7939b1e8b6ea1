import { expect, test } from 'vitest';
import { freshCL, SAXPY } from './helpers.js';
import { takeOclgrindReports } from './oclgrind.js';

test('the tests see what Oclgrind reports, even after another context opens', () => {
  freshCL()
    .buildKernel(SAXPY, 'saxpy')
    .in(1)
    .in(new Float32Array(4))
    .inout(new Float32Array(4))
    .run1d(5, { checkLengths: false });
  freshCL();
  expect(takeOclgrindReports()).toMatch(/Invalid write of size 4/);
});
