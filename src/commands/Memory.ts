import { EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { type MemoryHandle, words } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { create, DriverError, isOutOfMemory } from '../opencl/status';
import type { Context } from './Context';
import { Hazards } from './Hazards';

export function checkAllocation(context: Context, where: string, bytes: number): void {
  const { maxAllocSize, name } = context.device;
  if (bytes <= maxAllocSize) return;
  throw new EasyCLError(
    'LIMIT_EXCEEDED',
    `${where}: ${bytes} bytes is more than the largest allocation on ${name}, ${maxAllocSize} bytes. ` +
      'Process the data in parts.',
  );
}

/** A buffer, sub-buffer or image on the device. */
export class Memory extends Resource {
  /** What the profiler calls it. */
  name = '';
  private ownHazards: Hazards | undefined;

  static buffer(context: Context, flags: number, bytes: number, host: ArrayBufferView | null = null): Memory {
    return Memory.allocate(context, 'clCreateBuffer', bytes, (status) =>
      api.clCreateBuffer(context.handle, flags, bytes, host, status),
    );
  }

  /** Runs `make`, and once more after making room if the device was full. */
  static allocate(context: Context, call: string, bytes: number, make: (status: Int32Array) => MemoryHandle): Memory {
    context.freshBytes += bytes;
    try {
      return new Memory(context, create(call, make), bytes);
    } catch (error) {
      if (!(error instanceof DriverError && isOutOfMemory(error.status))) throw error;
      context.makeRoom();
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
  }

  override get weight(): number {
    return super.weight + (this.parent ? 0 : this.byteLength);
  }

  /** Sub-buffers share their parent's: OpenCL leaves concurrent use of the two undefined. */
  get hazards(): Hazards {
    return this.parent?.hazards ?? (this.ownHazards ??= new Hazards());
  }

  region(offset: number, bytes: number): Memory {
    const handle = create('clCreateSubBuffer', (status) =>
      api.clCreateSubBuffer(this.handle, 0, MEM.CREATE_TYPE_REGION, words([offset, bytes]), status),
    );
    return new Memory(this.context, handle, bytes, this);
  }

  protected free(): void {
    this.ownHazards?.clear();
    api.clReleaseMemObject(this.handle);
  }
}
