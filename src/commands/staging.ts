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

/**
 * Staging buffers, for drivers on which a non-blocking transfer blocks unless the driver allocated the host memory.
 * `transfers.ts` copies the user's data through these blocks, which are pooled for each context.
 */

/** In bytes. A longer transfer is staged in pieces. */
export const LARGEST_BLOCK = 16 * 2 ** 20;
const SMALLEST_BLOCK = 4096;
const MAX_IDLE_BYTES = 256 * 2 ** 20;
/**
 * Blocks of the largest size are pooled without a limit, so that a loop of long transfers allocates only once. They are
 * freed when none has been returned for this long.
 */
const KEEP_LARGEST_MS = 5000;

/** Host memory that the driver allocated, and so can transfer without blocking. */
interface Block {
  readonly byteLength: number;
  readonly bytes: Uint8Array;
  giveBack(): void;
  free(): void;
}

interface Staging {
  /** A blocking map waits for all earlier commands of its queue, so blocks are mapped on a queue with no other work. */
  readonly queue: QueueHandle;
  readonly smaller: IdlePool<Block>;
  readonly largest: IdlePool<Block>;
  emptyLargestTimer?: NodeJS.Timeout;
}

const stagings = new WeakMap<Context, Staging>();

function stagingOf(context: Context): Staging {
  if (stagings.has(context)) return stagings.get(context)!;
  const queue = createQueue(context, 0);
  const poolOf = (maxBytes: number) => new IdlePool<Block>(Infinity, maxBytes, (block) => block.free());
  const smaller = poolOf(MAX_IDLE_BYTES);
  const largest = poolOf(Infinity);
  new Cleanup(context.resources, () => {
    api.clFinish(queue);
    api.clReleaseCommandQueue(queue);
  });
  context.idlePools.push(smaller, largest);
  const staging = { queue, smaller, largest };
  stagings.set(context, staging);
  return staging;
}

function returnToPool(staging: Staging, block: Block): void {
  const { smaller, largest } = staging;
  if (block.byteLength < LARGEST_BLOCK) return smaller.give(block);
  largest.give(block);
  clearTimeout(staging.emptyLargestTimer);
  staging.emptyLargestTimer = setTimeout(() => largest.empty(), KEEP_LARGEST_MS).unref();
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
      giveBack: (): void => returnToPool(stagingOf(context), block),
      free: () => resource.release(),
    };
    return block;
  } catch (error) {
    api.clReleaseMemObject(handle);
    throw error;
  }
}

const pinned = new WeakMap<ArrayBufferLike, Memory>();

/** Records that `memory` pins `bytes`. Until `memory` is released, transfers of those bytes need no staging. */
export function notePinned(bytes: ArrayBufferView, memory: Memory): void {
  pinned.set(bytes.buffer, memory);
}

export function isPinned(context: Context, bytes: ArrayBufferView): boolean {
  const memory = pinned.get(bytes.buffer);
  return memory?.context === context && !memory.released;
}

/**
 * A block of at least `byteLength`, or undefined if none can be allocated. The transfer then goes unstaged, and blocks.
 */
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
