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

  give(memory: Memory): void {
    this.buffers.give(memory);
  }

  /** A buffer over `host` itself, which lies at `address`. It is made anew unless the driver is known to keep no copy. */
  takeView(host: ArrayBufferView, address: number, flags: number): Memory {
    const { context } = this;
    const { byteLength } = host;
    if (!context.policy.isHostMemoryCoherent) return Memory.buffer(context, flags | MEM.USE_HOST_PTR, byteLength, host);
    const memory =
      this.views.take(byteLength, ({ hostAddress }) => hostAddress === address) ??
      Memory.buffer(context, MEM.READ_WRITE | MEM.USE_HOST_PTR, byteLength, host);
    memory.hostAddress = address;
    return memory;
  }

  giveView(memory: Memory): void {
    if (memory.hostAddress === undefined) memory.release();
    else this.views.give(memory);
  }

  /** Frees all that is idle. */
  empty(): void {
    this.buffers.empty();
    this.views.empty();
  }
}
