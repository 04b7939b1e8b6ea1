import { powerOfTwoAtLeast } from '../layout/arithmetic';
import { api } from '../opencl/api';
import { MAP, MEM } from '../opencl/constants';
import { createQueue } from '../opencl/contexts';
import { canRevokeViews, detach, externalView } from '../opencl/externalView';
import type { QueueHandle } from '../opencl/handles';
import { Cleanup } from '../opencl/Resource';
import { create, DriverError } from '../opencl/status';
import type { Context } from './Context';
import { IdlePool } from './IdlePool';
import type { Memory } from './Memory';

/** A longer transfer is staged in pieces. */
export const LARGEST_BLOCK = 16 * 2 ** 20;
const [SMALLEST_BLOCK, MAX_IDLE_BYTES] = [4096, 256 * 2 ** 20];
/** The largest blocks are all kept, so that a loop of long transfers allocates once, until none has come back for this long. */
const KEEP_LARGEST_MS = 5000;

/** Host memory that the driver allocated, and so can transfer without blocking. */
interface Block {
  readonly byteLength: number;
  readonly bytes: Uint8Array;
  giveBack(): void;
  free(): void;
}

interface Staging {
  /** Mapping waits for its queue, so the blocks get a queue with no other work. */
  readonly queue: QueueHandle;
  readonly smaller: IdlePool<Block>;
  readonly largest: IdlePool<Block>;
  emptiesLargest?: NodeJS.Timeout;
}

const stagings = new WeakMap<Context, Staging>();

function stagingOf(context: Context): Staging {
  if (stagings.has(context)) return stagings.get(context)!;
  const queue = createQueue(context, 0);
  const poolOf = (maxBytes: number) => new IdlePool<Block>(Infinity, maxBytes, (block) => block.free());
  const [smaller, largest] = [poolOf(MAX_IDLE_BYTES), poolOf(Infinity)];
  new Cleanup(context.resources, () => {
    api.clFinish(queue);
    api.clReleaseCommandQueue(queue);
  });
  context.idlePools.push(smaller, largest);
  return stagings.set(context, { queue, smaller, largest }).get(context)!;
}

function keep(staging: Staging, block: Block): void {
  const { smaller, largest } = staging;
  if (block.byteLength < LARGEST_BLOCK) return smaller.give(block);
  largest.give(block);
  clearTimeout(staging.emptiesLargest);
  staging.emptiesLargest = setTimeout(() => largest.empty(), KEEP_LARGEST_MS).unref();
}

function allocate(context: Context, byteLength: number): Block {
  const { queue } = stagingOf(context);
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
    const block = {
      byteLength,
      bytes,
      giveBack: (): void => keep(stagingOf(context), block),
      free: () => resource.release(),
    };
    return block;
  } catch (error) {
    api.clReleaseMemObject(handle);
    throw error;
  }
}

const pinned = new WeakMap<ArrayBufferLike, Memory>();

/** Until `memory` is released, it keeps `bytes` mapped with the driver, and transfers of them need no staging. */
export function notePinned(bytes: ArrayBufferView, memory: Memory): void {
  pinned.set(bytes.buffer, memory);
}

export function isPinned(context: Context, bytes: ArrayBufferView): boolean {
  const memory = pinned.get(bytes.buffer);
  return memory?.context === context && !memory.released;
}

/** A block of at least `byteLength`, or undefined if there is none to be had: the transfer then blocks. */
export function stagingBlock(context: Context, byteLength: number): Block | undefined {
  const size = Math.max(SMALLEST_BLOCK, powerOfTwoAtLeast(byteLength));
  try {
    if (!canRevokeViews()) return undefined;
    return stagingOf(context)[size < LARGEST_BLOCK ? 'smaller' : 'largest'].take(size) ?? allocate(context, size);
  } catch (error) {
    if (error instanceof DriverError) return undefined;
    throw error;
  }
}
