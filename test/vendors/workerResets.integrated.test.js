import { expect, test, vi } from 'vitest';
import { freshCL } from '../support/helpers.js';
import { resetGpu } from './resets.js';

// A real worker would not see the simulation.
vi.mock('node:worker_threads', async (original) => ({ ...(await original()), isMainThread: false }));

test('a worker, which has no thread to wait on, learns of a reset too', async () => {
  const buffer = freshCL().buffer(Float32Array, 1).fill(1);
  resetGpu();
  await expect(buffer.readAsync()).rejects.toMatchObject({ code: 'DEVICE_LOST' });
});
