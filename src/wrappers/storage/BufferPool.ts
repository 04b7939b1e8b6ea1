import type { Context } from '../../commands/Context';
import { Memory } from '../../commands/Memory';
import { MEM } from '../../opencl/constants';

const MAX_IDLE_BUFFERS = 64;
const MAX_IDLE_BYTES = 256 * 2 ** 20;

/**
 * Device buffers for host arrays that must be copied. A buffer is reused only at its exact size: slack would hide a
 * kernel's out-of-bounds access from a checker, and could show it an earlier call's data.
 */
export class BufferPool {
  /** The least recently used comes first. */
  private idle: Memory[] = [];
  private idleBytes = 0;
  private readonly maxIdleBytes: number;

  constructor(private readonly context: Context) {
    this.maxIdleBytes = Math.min(MAX_IDLE_BYTES, context.device.globalMemorySize / 4);
    context.spareMemory.push(() => this.trim(0, 0));
  }

  take(bytes: number): Memory {
    const at = this.idle.findLastIndex((memory) => memory.byteLength === bytes);
    if (at < 0) return Memory.buffer(this.context, MEM.READ_WRITE, bytes);
    this.idleBytes -= bytes;
    return this.idle.splice(at, 1)[0]!;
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
