import { MAP, MEM } from '../../src/opencl/constants';
import { getWord } from '../../src/opencl/handles';
import { addressOf } from '../../src/opencl/library';
import { isInMappedCopy } from './hostCopies.js';
import { intercept } from './layer.js';
import { noteBlock, noteBytes } from './traffic.js';

const volume = (region) => getWord(region, 0) * getWord(region, 1) * getWord(region, 2);

/** Each transfer's direction and size. An image counts as all the host memory that it was given. */
const TRANSFERS = {
  clEnqueueWriteBuffer: ['up', (values) => values[4]],
  clEnqueueReadBuffer: ['down', (values) => values[4]],
  clEnqueueWriteBufferRect: ['up', (values) => volume(values[5])],
  clEnqueueReadBufferRect: ['down', (values) => volume(values[5])],
  clEnqueueWriteImage: ['up', (values) => values.at(-4).byteLength],
  clEnqueueReadImage: ['down', (values) => values.at(-4).byteLength],
};

/** Counts transfers, fills, allocations and waits. With `stalls`, only host memory that the driver has mapped moves in the background. */
export function simulateBus({ stalls }) {
  const [hostSide, mappings] = [new Set(), new Map()];
  const isPinned = (host) =>
    isInMappedCopy(host) || hostSide.has(mappings.get(addressOf(host) - host.byteOffset)?.memory);

  for (const [name, [direction, sizeOf]] of Object.entries(TRANSFERS)) {
    intercept(name, (below, values) => {
      const mustStall = stalls && !values[2] && !isPinned(values.at(-4));
      const status = below(...(mustStall ? values.with(2, 1) : values));
      if (status !== 0) return status;
      noteBytes(direction, sizeOf(values));
      if (mustStall || values[2]) noteBlock(mustStall ? 'stalls' : 'waits');
      return 0;
    });
  }
  for (const name of ['clWaitForEvents', 'clFinish'])
    intercept(name, (below, values) => (noteBlock('waits'), below(...values)));
  intercept('clEnqueueFillBuffer', (below, values) => (noteBytes('fills', values[5]), below(...values)));

  intercept('clCreateBuffer', (below, values) => {
    const [, flags, bytes] = values;
    const memory = below(...values);
    noteBytes('allocations', bytes);
    if (flags & MEM.COPY_HOST_PTR) noteBytes('up', bytes);
    if (flags & MEM.ALLOC_HOST_PTR) hostSide.add(memory);
    else hostSide.delete(memory);
    return memory;
  });
  intercept('clEnqueueMapBuffer', (below, values) => {
    const [, memory, blocks, flags, , bytes] = values;
    const address = below(...values);
    if (!address) return address;
    mappings.set(address, { memory, bytes, flags });
    if (blocks) noteBlock('waits');
    if (!hostSide.has(memory)) noteBytes('down', bytes);
    return address;
  });
  intercept('clEnqueueUnmapMemObject', (below, values) => {
    const mapping = mappings.get(values[2]);
    mappings.delete(values[2]);
    if (mapping?.flags & MAP.WRITE && !hostSide.has(mapping.memory)) noteBytes('up', mapping.bytes);
    return below(...values);
  });
}
