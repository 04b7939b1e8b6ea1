import { api } from '../opencl/api';
import { MAP, MEM } from '../opencl/constants';
import { createQueue } from '../opencl/contexts';
import { canRevokeViews, detach, externalView } from '../opencl/externalView';
import type { QueueHandle } from '../opencl/handles';
import { Cleanup } from '../opencl/Resource';
import { create, DriverError } from '../opencl/status';
import type { Context } from './Context';
import { IdlePool } from './IdlePool';

const [SMALLEST_BLOCK, MAX_IDLE_BYTES] = [4096, 256 * 2 ** 20];

/** Host memory that the driver allocated, and so can transfer without blocking. */
interface Block {
  readonly byteLength: number;
  readonly bytes: Uint8Array;
  giveBack(): void;
  free(): void;
}

/** Mapping waits for its queue, so each context's blocks get a queue with no other work. */
const stagings = new WeakMap<Context, [QueueHandle, IdlePool<Block>]>();

function stagingOf(context: Context): [QueueHandle, IdlePool<Block>] {
  if (stagings.has(context)) return stagings.get(context)!;
  const [queue, idle] = [
    createQueue(context, 0),
    new IdlePool<Block>(Infinity, MAX_IDLE_BYTES, (block) => block.free()),
  ];
  new Cleanup(context.resources, () => {
    api.clFinish(queue);
    api.clReleaseCommandQueue(queue);
  });
  context.idlePools.push(idle);
  return stagings.set(context, [queue, idle]).get(context)!;
}

function allocate(context: Context, byteLength: number): Block {
  const [queue, idle] = stagingOf(context);
  const handle = create('clCreateBuffer', (status) =>
    api.clCreateBuffer(context.handle, MEM.READ_WRITE | MEM.ALLOC_HOST_PTR, byteLength, null, status),
  );
  try {
    const address = create('clEnqueueMapBuffer', (status) =>
      api.clEnqueueMapBuffer(queue, handle, 1, MAP.READ | MAP.WRITE, 0, byteLength, 0, null, null, status),
    );
    const bytes = new Uint8Array(externalView(address, byteLength));
    const resource = new Cleanup(context.resources, () => {
      detach(bytes.buffer);
      api.clEnqueueUnmapMemObject(queue, handle, address, 0, null, null);
      api.clFlush(queue);
      api.clReleaseMemObject(handle);
    });
    const block = { byteLength, bytes, giveBack: (): void => idle.give(block), free: () => resource.release() };
    return block;
  } catch (error) {
    api.clReleaseMemObject(handle);
    throw error;
  }
}

/** A block of at least `byteLength`, or undefined if there is none to be had: the transfer then blocks. */
export function stagingBlock(context: Context, byteLength: number): Block | undefined {
  const size = Math.max(SMALLEST_BLOCK, 2 ** Math.ceil(Math.log2(byteLength)));
  try {
    return canRevokeViews() ? (stagingOf(context)[1].take(size) ?? allocate(context, size)) : undefined;
  } catch (error) {
    if (error instanceof DriverError) return undefined;
    throw error;
  }
}
