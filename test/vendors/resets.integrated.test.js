import { expect, test } from 'vitest';
import { errorOf, freshCL, SQUARE } from '../support/helpers.js';
import { resetGpu } from './resets.js';

const LOST = { code: 'DEVICE_LOST', message: expect.stringMatching(/GPU_HANG \(-777\).*shorter launches/) };

function setUp() {
  const cl = freshCL();
  const square = cl.buildKernel(SQUARE, 'square');
  const [x, y] = [cl.buffer(Float32Array, 1).fill(3), cl.buffer(Float32Array, 1)];
  return { cl, y, launch: (output = y) => square.in(x).out(output) };
}

test.each(
  Object.entries({
    'a blocking run': ({ launch }) => launch([0]).run1d(1),
    'an asynchronous run': ({ launch }) => launch().run1dAsync(1),
    "an event's wait": ({ launch }) => launch().run1dAsync(1).wait(),
    'a read': ({ y }) => y.read(),
    'an asynchronous read': ({ y }) => y.readAsync(),
    finish: ({ cl, launch }) => (launch().run1d(1), cl.finish()),
    'runs on two queues': ({ cl, launch }) =>
      Promise.all([launch().run1dAsync(1), launch([0]).run1dAsync(1, { queue: cl.newQueue() })]),
  }),
)('a reset that only a wait reports is DEVICE_LOST in %s, with no timeout', async (_, action) => {
  const made = setUp();
  made.cl.context.policy.pollMs /= 100;
  resetGpu();
  await expect((async () => action(made))()).rejects.toMatchObject(LOST);
  expect(errorOf(() => made.cl.finish())).toMatchObject(LOST);
});
