import { api } from '../../src/opencl/api';
import { MAP, MEM } from '../../src/opencl/constants';
import { addressOf } from '../../src/opencl/library';
import { intercept } from './layer.js';

const mappings = new Map();

export const isInMappedCopy = ({ buffer }) => [...mappings.values()].some(({ host }) => host.buffer === buffer);

/** A `USE_HOST_PTR` buffer is a copy, made at its creation, unless `isShared(address, bytes)`. A read or a map brings it back. */
export function copyHostMemory(isShared) {
  const copies = new Map();

  intercept('clCreateBuffer', (below, values) => {
    const [, flags, bytes, host] = values;
    const isCopy = flags & MEM.USE_HOST_PTR && !isShared(addressOf(host), bytes);
    const memory = below(...(isCopy ? values.with(1, flags - MEM.USE_HOST_PTR + MEM.COPY_HOST_PTR) : values));
    if (isCopy) copies.set(memory, new Uint8Array(host.buffer, host.byteOffset, bytes));
    else copies.delete(memory);
    return memory;
  });
  intercept('clEnqueueMapBuffer', (below, values) => {
    const [queue, memory, blocks, flags, offset, bytes, count, list, event, status] = values;
    const host = copies.get(memory)?.subarray(offset, offset + bytes);
    if (!host) return below(...values);
    status[0] = api.clEnqueueReadBuffer(queue, memory, blocks, offset, bytes, host, count, list, event);
    mappings.set(addressOf(host), { host, offset, flags });
    return addressOf(host);
  });
  intercept('clEnqueueUnmapMemObject', (below, values) => {
    const [queue, memory, address, ...wait] = values;
    if (!copies.has(memory)) return below(...values);
    const { host, offset, flags } = mappings.get(address);
    mappings.delete(address);
    return flags & MAP.WRITE
      ? api.clEnqueueWriteBuffer(queue, memory, 0, offset, host.length, host, ...wait)
      : api.clEnqueueMarkerWithWaitList(queue, ...wait);
  });
}
