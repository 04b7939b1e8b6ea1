import { EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { type MemoryHandle, words } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { create, DriverError, isOutOfMemory } from '../opencl/status';
import type { DeviceWork } from './completion';
import type { Context } from './Context';
import { DeviceUsage } from './tracker';

/** Throws `LIMIT_EXCEEDED` if the device cannot allocate `bytes` in one buffer. `where` opens the message. */
export function checkAllocation(context: Context, where: string, bytes: number): void {
  const { maxAllocSize, name } = context.device;
  if (bytes <= maxAllocSize) return;
  const problem = `${bytes} bytes is more than the largest allocation on ${name}, ${maxAllocSize} bytes`;
  const advice = 'Process the data in parts, or run the kernel on a DeviceGroup, which sends host arrays in slices.';
  throw new EasyCLError('LIMIT_EXCEEDED', `${where}: ${problem}. ${advice}`);
}

/** A buffer, sub-buffer or image on the device. */
export class Memory extends Resource {
  /** Its name in profiles. */
  name = '';
  /** A sub-buffer shares its parent's record, because OpenCL leaves concurrent use of the two undefined. */
  readonly usage: DeviceUsage;
  /** For a pooled buffer that uses host memory as its storage: the address of that memory. */
  hostAddress: number | undefined;
  /**
   * The host memory that the buffer uses as its storage (`CL_MEM_USE_HOST_PTR`). It must outlive the buffer's commands.
   */
  hostBytes: ArrayBufferView | undefined;
  /** Whether another library has the handle, and so may have enqueued commands for this memory on the default queue. */
  isHandleShared = false;

  static buffer(context: Context, flags: number, bytes: number, host: ArrayBufferView | null = null): Memory {
    return Memory.allocate(context, 'clCreateBuffer', bytes, (status) =>
      api.clCreateBuffer(context.handle, flags, bytes, host, status),
    );
  }

  /** Creates the memory with `make`. If the device is full, frees what it can and tries once more. */
  static allocate(context: Context, call: string, bytes: number, make: (status: Int32Array) => MemoryHandle): Memory {
    try {
      return new Memory(context, create(call, make), bytes);
    } catch (error) {
      if (error instanceof DriverError && !isOutOfMemory(error.status)) context.check(call, error.status);
      if (!(error instanceof DriverError) && (error as EasyCLError).code !== 'LIMIT_EXCEEDED') throw error;
      context.reclaimMemory();
      return new Memory(context, create(call, make), bytes);
    }
  }

  constructor(
    readonly context: Context,
    readonly handle: MemoryHandle,
    readonly byteLength: number,
    readonly parent?: Memory,
  ) {
    super(context.resources);
    this.usage = parent?.usage ?? new DeviceUsage();
  }

  override get estimatedBytes(): number {
    return super.estimatedBytes + (this.parent ? 0 : this.byteLength);
  }

  /** The unfinished work that the host must wait for before it reads this memory, or with `writes`, changes or frees it. */
  conflicts(writes: boolean): DeviceWork[] {
    const { context } = this;
    const own = this.usage.conflicts(writes);
    return this.isHandleShared && !context.released ? [...own, context.queue.inFlight.batch] : own;
  }

  /** Creates a sub-buffer. `offset` is in bytes. */
  subBuffer(offset: number, bytes: number): Memory {
    const handle = create('clCreateSubBuffer', (status) =>
      api.clCreateSubBuffer(this.handle, 0, MEM.CREATE_TYPE_REGION, words([offset, bytes]), status),
    );
    return new Memory(this.context, handle, bytes, this);
  }

  protected free(): void {
    for (const work of this.hostBytes ? this.conflicts(true) : []) {
      work.keepAlive(this.hostBytes);
      work.watch();
    }
    this.hostBytes = undefined;
    api.clReleaseMemObject(this.handle);
  }
}
