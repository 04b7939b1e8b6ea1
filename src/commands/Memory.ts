import { EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { MEM } from '../opencl/constants';
import { type MemoryHandle, words } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { create, DriverError, isOutOfMemory } from '../opencl/status';
import type { Context } from './Context';
import { Hazards } from './Hazards';
import { settleFinished } from './waiter';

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
  /** The address of the host memory that it is made over, if it may be used for that memory again. */
  hostAddress: number | undefined;
  /** Whether another library has its handle, and so may have queued commands on it. */
  isLent = false;
  beforeFree: (() => void) | undefined;
  /** While there is one queue: the counts of its commands at the last write to this, and at the last use. */
  private lastWrite = 0;
  private lastUse = 0;
  private ownHazards: Hazards | undefined;

  static buffer(context: Context, flags: number, bytes: number, host: ArrayBufferView | null = null): Memory {
    return Memory.allocate(context, 'clCreateBuffer', bytes, (status) =>
      api.clCreateBuffer(context.handle, flags, bytes, host, status),
    );
  }

  /** Runs `make`, and once more after making room if the device was full. */
  static allocate(context: Context, call: string, bytes: number, make: (status: Int32Array) => MemoryHandle): Memory {
    context.admitObject();
    context.freshBytes += bytes;
    try {
      return new Memory(context, create(call, make), bytes);
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      if (!isOutOfMemory(error.status)) context.check(call, error.status);
      context.makeRoom();
      if (context.lost) throw context.lost;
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

  /** Whether no command has had it yet. */
  get isUnused(): boolean {
    return (this.parent ?? this).lastUse === 0;
  }

  get mayBeInUse(): boolean {
    return this.isLent || this.context.tracksHazards || this.lastUse > this.context.queue.done;
  }

  /** Takes note of the queue's latest command. */
  noteUse(count: number, writes: boolean): void {
    const whole = this.parent ?? this;
    whole.lastUse = count;
    if (writes) whole.lastWrite = count;
  }

  /** Blocks until the host may read it, or with `toWrite`, change it. */
  waitForDevice(toWrite: boolean): void {
    const { queue, tracksHazards } = this.context;
    if (this.isLent || (!tracksHazards && (toWrite ? this.lastUse : this.lastWrite) > queue.done)) queue.finish();
    if (!tracksHazards) return;
    this.hazards.wait(toWrite);
    settleFinished();
  }

  region(offset: number, bytes: number): Memory {
    const handle = create('clCreateSubBuffer', (status) =>
      api.clCreateSubBuffer(this.handle, 0, MEM.CREATE_TYPE_REGION, words([offset, bytes]), status),
    );
    return new Memory(this.context, handle, bytes, this);
  }

  protected free(): void {
    this.beforeFree?.();
    this.beforeFree = undefined;
    this.ownHazards?.clear();
    this.context.releases.memory(this.handle);
  }
}
