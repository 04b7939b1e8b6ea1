import { MEM } from '../../src/opencl/constants';
import { externalView } from '../../src/opencl/externalView';
import { getWord, WORD_BYTES } from '../../src/opencl/handles';
import { SIGNATURES } from '../../src/opencl/signatures';
import { ENQUEUES, intercept, refuse } from './layer.js';

export const ALLOCATION_FAILURE = -4;

/** A buffer takes its room at the first command that uses it, and that command fails if more than `capacity()` would be taken. */
export function allocateLate(capacity) {
  const [buffers, argumentsOf] = [new Map(), new Map()];
  let taken = 0;

  const drop = (buffer) => {
    if (--buffer.holders > 0) return;
    buffers.delete(buffer.handle);
    if (buffer.parent) drop(buffer.parent);
    if (buffer.isPlaced) taken -= buffer.bytes;
  };
  const place = (handle) => {
    const buffer = buffers.get(handle)?.parent ?? buffers.get(handle);
    if (!buffer || buffer.isPlaced) return true;
    if (taken + buffer.bytes > capacity()) return false;
    taken += buffer.bytes;
    return (buffer.isPlaced = true);
  };

  intercept('clCreateBuffer', (below, values) => {
    const handle = below(...values);
    if (handle && !(values[1] & MEM.ALLOC_HOST_PTR)) buffers.set(handle, { handle, bytes: values[2], holders: 1 });
    return handle;
  });
  intercept('clCreateSubBuffer', (below, values) => {
    const [handle, parent] = [below(...values), buffers.get(values[0])];
    if (!handle || !parent) return handle;
    parent.holders++;
    buffers.set(handle, { handle, parent, holders: 1 });
    return handle;
  });
  intercept('clRetainMemObject', (below, [handle]) => {
    if (buffers.has(handle)) buffers.get(handle).holders++;
    return below(handle);
  });
  intercept('clReleaseMemObject', (below, [handle]) => {
    if (buffers.has(handle)) drop(buffers.get(handle));
    return below(handle);
  });
  intercept('clSetKernelArg', (below, values) => {
    const [kernel, index, size, address] = values;
    if (!argumentsOf.has(kernel)) argumentsOf.set(kernel, []);
    const mayBeHandle = size === WORD_BYTES && address;
    argumentsOf.get(kernel)[index] = mayBeHandle ? getWord(new Uint32Array(externalView(address, size))) : 0;
    return below(...values);
  });
  intercept('clReleaseKernel', (below, [kernel]) => (argumentsOf.delete(kernel), below(kernel)));

  for (const name of ENQUEUES) {
    const kinds = SIGNATURES[name].slice(1);
    intercept(name, (below, values) => {
      const used =
        name === 'clEnqueueNDRangeKernel'
          ? (argumentsOf.get(values[1]) ?? [])
          : values.filter((_, at) => kinds[at] === 'memory');
      return used.every(place) ? below(...values) : refuse(name, values, ALLOCATION_FAILURE);
    });
  }
}
