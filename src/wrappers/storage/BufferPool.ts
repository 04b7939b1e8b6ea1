import type { Context } from '../../commands/Context';
import { Memory } from '../../commands/Memory';
import { MEM } from '../../opencl/constants';

const MAX_IDLE_BUFFERS = 64;
const MAX_IDLE_VIEWS = 16;
const MAX_IDLE_BYTES = 256 * 2 ** 20;

/**
 * Device buffers for host arrays that must be copied. A buffer is reused only at its exact size: slack would hide a
 * kernel's out-of-bounds access from a checker, and could show it an earlier call's data.
 */
export class BufferPool {
  /** The least recently used comes first. */
  private idle: Memory[] = [];
  private idleBytes = 0;
  /** Buffers over host memory. They own none, and serve whichever array is at their address. */
  private readonly views: Memory[] = [];
  private readonly maxIdleBytes: number;

  constructor(private readonly context: Context) {
    this.maxIdleBytes = Math.min(MAX_IDLE_BYTES, context.device.globalMemorySize / 4);
    context.spareMemory.push(() => this.empty());
  }

  take(bytes: number): Memory {
    const at = this.idle.findLastIndex((memory) => memory.byteLength === bytes);
    if (at < 0) return Memory.buffer(this.context, MEM.READ_WRITE, bytes);
    this.idleBytes -= bytes;
    return this.idle.splice(at, 1)[0]!;
  }

  /** A buffer over `host` itself, which lies at `address`. It is made anew unless the driver is known to keep no copy. */
  over(host: ArrayBufferView, address: number, flags: number): Memory {
    const { context, views } = this;
    const { byteLength } = host;
    if (!context.quirks.writesHostMemoryDirectly)
      return Memory.buffer(context, flags | MEM.USE_HOST_PTR, byteLength, host);
    for (let at = views.length - 1; at >= 0; at--) {
      if (views[at]!.hostAddress === address && views[at]!.byteLength === byteLength) return views.splice(at, 1)[0]!;
    }
    const memory = Memory.buffer(context, MEM.READ_WRITE | MEM.USE_HOST_PTR, byteLength, host);
    memory.hostAddress = address;
    return memory;
  }

  /** Takes back what `over` gave. */
  giveView(memory: Memory): void {
    if (memory.hostAddress === undefined) memory.release();
    else if (this.views.push(memory) > MAX_IDLE_VIEWS) this.views.shift()!.release();
  }

  /** Frees all that is idle. */
  empty(): void {
    this.trim(0, 0);
    for (const view of this.views.splice(0)) view.release();
  }

  give(memory: Memory): void {
    if (memory.byteLength > this.maxIdleBytes) return memory.release();
    this.idle.push(memory);
    this.idleBytes += memory.byteLength;
    this.trim(MAX_IDLE_BUFFERS, this.maxIdleBytes);
  }

  private trim(buffers: number, bytes: number): void {
    while (this.idle.length > buffers || this.idleBytes > bytes) {
      const oldest = this.idle.shift()!;
      this.idleBytes -= oldest.byteLength;
      oldest.release();
    }
  }
}
