import type { Context, ContextOwner } from '../../commands/Context';
import type { DriverQueue } from '../../commands/DriverQueue';
import { IdlePool } from '../../commands/IdlePool';
import { Memory } from '../../commands/Memory';
import { roundUp } from '../../layout/arithmetic';
import { MEM } from '../../opencl/constants';

const MAX_IDLE_BUFFERS = 64;
const MAX_IDLE_VIEWS = 16;
const MAX_IDLE_BYTES = 256 * 2 ** 20;

/** A smaller array costs little to allocate, and would push larger ones out of the pool. */
const MIN_REUSED_BYTES = 256 * 2 ** 10;

/** Whether the pool keeps the memory of a disposed array of this size. */
export const isReusedSize = (bytes: number): boolean => bytes >= MIN_REUSED_BYTES && bytes <= MAX_IDLE_BYTES;

export interface PoolOwner extends ContextOwner {
  readonly pool: BufferPool;
}

const release = (memory: Memory): void => memory.release();
const hasNoMirror = (memory: Memory): boolean => memory.hostBytes === undefined;

/**
 * Recycles device buffers: those that host arrays are copied through, operations' working memory, and the memory of
 * disposed arrays. A buffer is reused only for its exact size, because spare bytes would hide an out-of-bounds access
 * from a checker such as Oclgrind, and could expose an earlier call's data.
 */
export class BufferPool {
  private readonly buffers: IdlePool<Memory>;
  /** Buffers created over host memory (`CL_MEM_USE_HOST_PTR`). Each is reused for whichever array is at its address. */
  private readonly views = new IdlePool(MAX_IDLE_VIEWS, Infinity, release);

  constructor(private readonly context: Context) {
    const maxBytes = Math.min(MAX_IDLE_BYTES, context.device.globalMemorySize / 4);
    this.buffers = new IdlePool(MAX_IDLE_BUFFERS, maxBytes, release);
    context.idlePools.push(this);
  }

  take(bytes: number): Memory {
    return this.buffers.take(bytes, hasNoMirror) ?? Memory.buffer(this.context, MEM.READ_WRITE, bytes);
  }

  /**
   * Pooled memory for a new array, if there is any; with `isShared`, memory that comes with a mirror. It still holds
   * old data. Only memory whose unfinished commands are all on `queue` qualifies, so that the array waits for no other
   * queue.
   */
  takeForArray(bytes: number, isShared: boolean, queue: DriverQueue): Memory | undefined {
    return this.buffers.take(
      isShared ? roundUp(this.context.policy.hostMemoryAlignment, bytes) : bytes,
      (memory) =>
        memory.hostBytes?.byteLength === (isShared ? bytes : undefined) &&
        memory.conflicts(true).every((work) => work.queue === queue),
    );
  }

  /**
   * A buffer that uses `host` in place; `address` is its address. Such buffers are reused only if the driver is known
   * not to cache a copy of the memory.
   */
  takeView(host: ArrayBufferView, address: number, flags: number): Memory {
    const { context } = this;
    const { byteLength } = host;
    const isReused = context.policy.isHostMemoryCoherent;
    const memory =
      this.views.take(byteLength, ({ hostAddress }) => hostAddress === address) ??
      Memory.buffer(context, (isReused ? MEM.READ_WRITE : flags) | MEM.USE_HOST_PTR, byteLength, host);
    memory.hostAddress = address;
    return memory;
  }

  /** Returns a buffer to the pool, or adds a disposed array's memory. If its commands `failed`, it is freed instead. */
  give(memory: Memory, failed: boolean): void {
    if (!failed && memory.hostAddress === undefined) this.buffers.give(memory);
    else if (!failed && this.context.policy.isHostMemoryCoherent) this.views.give(memory);
    else memory.release();
  }

  /** Frees every idle buffer. */
  empty(): void {
    this.buffers.empty();
    this.views.empty();
  }
}
