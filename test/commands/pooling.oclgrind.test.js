import { expect, test, vi } from 'vitest';
import { freshCL, range, SAXPY, spy } from '../support/helpers.js';

// Like a server, Oclgrind has memory of its own, so host arrays go through the pool.
test('where a new buffer is a risk, many launches in flight share a few', async () => {
  const cl = freshCL();
  vi.spyOn(cl.context.quirks, 'damagesStackAfterRequests', 'get').mockReturnValue(true);
  const [saxpy, made] = [cl.buildKernel(SAXPY, 'saxpy'), spy('clCreateBuffer')];
  const outputs = range(300, () => [1]);
  await Promise.all(outputs.map((y, a) => saxpy.in(a).in([2]).inout(y).run1dAsync(1)));
  expect(outputs.flat()).toEqual(range(300, (a) => 2 * a + 1));
  expect(made.mock.calls.length).toBeLessThanOrEqual(64);
});
