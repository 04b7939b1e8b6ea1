import type { Context } from '../../commands/Context';
import { IdlePool } from '../../commands/IdlePool';
import { Memory } from '../../commands/Memory';
import { MEM } from '../../opencl/constants';

const MAX_IDLE_BUFFERS = 64;
const MAX_IDLE_VIEWS = 16;
const MAX_IDLE_BYTES = 256 * 2 ** 20;

const release = (memory: Memory): void => memory.release();

/**
 * Device buffers for host arrays that must be copied. A buffer is reused only at its exact size: slack would hide a
 * kernel's out-of-bounds access from a checker, and could show it an earlier call's data.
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
    return this.buffers.take(bytes) ?? Memory.buffer(this.context, MEM.READ_WRITE, bytes);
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

  /** Takes back what `take` or `takeView` gave. Memory whose commands `failed` is freed. */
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
