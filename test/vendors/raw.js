import { onTestFinished } from 'vitest';
import { api } from '../../src/opencl/api';
import { MAP, MEM } from '../../src/opencl/constants';
import { externalView } from '../../src/opencl/externalView';
import { getWord, words } from '../../src/opencl/handles';
import { create } from '../../src/opencl/status';
import { freshCL } from '../support/helpers.js';

/** Bare driver calls, to test a simulation without the library's own remedies. */
export function rawDriver() {
  const { context } = freshCL();
  const queue = context.queue.handle;
  const made = new Set();
  const release = (memory) => (made.delete(memory), api.clFinish(queue), api.clReleaseMemObject(memory));
  onTestFinished(() => made.forEach(release));
  return {
    queue,
    release,
    buffer(bytes, flags = 0, host = null) {
      const memory = create('clCreateBuffer', (status) =>
        api.clCreateBuffer(context.handle, MEM.READ_WRITE | flags, bytes, host, status),
      );
      made.add(memory);
      return memory;
    },
    map(memory, bytes) {
      const address = create('clEnqueueMapBuffer', (status) =>
        api.clEnqueueMapBuffer(queue, memory, 1, MAP.READ | MAP.WRITE, 0, bytes, 0, null, null, status),
      );
      return [new Uint8Array(externalView(address, bytes)), address];
    },
    /** Gives the event of a write that is asked not to block. */
    write(memory, host) {
      const event = words([0]);
      api.clEnqueueWriteBuffer(queue, memory, 0, 0, host.length, host, 0, null, event);
      return getWord(event);
    },
    read(memory, host) {
      api.clEnqueueReadBuffer(queue, memory, 1, 0, host.length, host, 0, null, null);
      return host;
    },
    fill: (memory, value, bytes) =>
      api.clEnqueueFillBuffer(queue, memory, Uint8Array.of(value), 1, 0, bytes, 0, null, null),
  };
}
