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
 * Device buffers for host arrays that must be copied, for working memory, and from disposed arrays.
 * A buffer is reused only at its exact size: slack would hide a kernel's out-of-bounds access from a checker, and could show
 * it an earlier call's data.
 */
export class BufferPool {
  private readonly buffers: IdlePool<Memory>;
  /** Buffers over host memory. They own none, and serve whichever array is at their address. */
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
   * Memory for a new array, if there is any: with `isShared`, made over a mirror. It has any content. Its unfinished commands
   * are all on `queue`, so that the array waits for no other queue.
   */
  takeForArray(bytes: number, isShared: boolean, queue: DriverQueue): Memory | undefined {
    return this.buffers.take(
      isShared ? roundUp(this.context.policy.hostMemoryGranule, bytes) : bytes,
      (memory) =>
        memory.hostBytes?.byteLength === (isShared ? bytes : undefined) &&
        memory.conflicts(true).every((work) => work.queue === queue),
    );
  }

  /** A buffer over `host` itself, which lies at `address`. It is made anew unless the driver is known to keep no copy. */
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

  /** Takes back what it gave, or a disposed array's memory. Memory whose commands `failed` is freed. */
  give(memory: Memory, failed: boolean): void {
    if (!failed && memory.hostAddress === undefined) this.buffers.give(memory);
    else if (!failed && this.context.policy.isHostMemoryCoherent) this.views.give(memory);
    else memory.release();
  }

  /** Frees all that is idle. */
  empty(): void {
    this.buffers.empty();
    this.views.empty();
  }
}
