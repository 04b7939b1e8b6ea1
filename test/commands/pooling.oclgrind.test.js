import { expect, test } from 'vitest';
import { policyFor } from '../../src/opencl/policy';
import { freshCL, range, SAXPY, spy } from '../support/helpers.js';

// Like a server, Oclgrind has memory of its own, so host arrays go through the pool.
test("with a server's limit on calls in flight, many launches share a few buffers", async () => {
  const cl = freshCL();
  cl.context.policy.maxCallsInFlight = policyFor({ ...cl.device, version: 'HSTR: pocl-remote' }).maxCallsInFlight;
  const [saxpy, made] = [cl.buildKernel(SAXPY, 'saxpy'), spy('clCreateBuffer')];
  const outputs = range(300, () => [1]);
  await Promise.all(outputs.map((y, a) => saxpy.in(a).in([2]).inout(y).run1dAsync(1)));
  expect(outputs.flat()).toEqual(range(300, (a) => 2 * a + 1));
  expect(made.mock.calls.length).toBeLessThanOrEqual(64);
});
