import { limitDisposedMemory } from '../../commands/admission';
import { lastCallWaitingFor, waitUntilUsable } from '../../commands/Call';
import type { ContextOwner } from '../../commands/Context';
import type { Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import type { DeviceUse } from '../../commands/tracker';
import { checkRange } from '../../errors/checks';
import { disposedError, EasyCLError, wrongContextError } from '../../errors/EasyCLError';
import { greatestCommonDivisor } from '../../layout/arithmetic';
import type { Element } from '../../layout/elements';
import type { PoolOwner } from './BufferPool';
import type { Range } from './Ranges';
import type { Storage } from './Storage';

export type Direction = 'in' | 'out' | 'inout';
const DIRECTIONS = ['in', 'out', 'inout'] as const;

/** A region as a kernel's argument. */
export interface RegionUse {
  readonly kind: 'buffer';
  readonly region: Region;
  readonly direction: Direction;
  /** The last parameter whose checks this passed. A region's type, size and access never change, so it still passes. */
  checkedFor: object | undefined;
}

/**
 * The part of a `Storage` that one buffer object covers: all of it, or a sub-buffer's range. A region is also its own
 * entry in a call's list of uses, so that listing it allocates nothing.
 */
export class Region implements DeviceUse {
  readonly target: Storage;
  readonly element: Element;
  readonly length: number;
  readonly isWhole: boolean;
  private disposed = false;
  /** A reference count: one for the buffer object until it is disposed, and one for each call waiting to use it. */
  private holders = 1;
  private subBuffer: Memory | undefined;
  /** One object for each direction, made in advance so that passing the buffer to a kernel allocates nothing. */
  private readonly asArgument = DIRECTIONS.map((direction): RegionUse => ({
    kind: 'buffer',
    region: this,
    direction,
    checkedFor: undefined,
  }));

  /**
   * `start` and `end` are in bytes. `isExplicit` is for a `CLWrapper`: data moves only when the user copies it, and
   * reading data that was never sent to the device is an error.
   */
  constructor(
    readonly owner: PoolOwner,
    readonly storage: Storage,
    readonly isExplicit = false,
    readonly start = 0,
    readonly end = storage.byteLength,
  ) {
    this.target = storage;
    this.element = storage.element;
    this.length = (end - start) / this.element.size;
    this.isWhole = end - start === storage.byteLength;
    storage.users++;
    storage.undisposedUsers++;
  }

  get isUsable(): boolean {
    return !this.disposed && this.storage.lockedBy === undefined;
  }

  get isOnDevice(): boolean {
    const { memory, hostNewer } = this.storage.contents;
    return memory !== undefined && !(this.isExplicit && hostNewer.intersects(this.start, this.end));
  }

  overlaps(other: Region): boolean {
    return this.storage === other.storage && this.start < other.end && other.start < this.end;
  }

  /** Throws if the buffer is disposed, is locked by `edit` or `map`, or is not from `owner`'s context. */
  check(where: string, owner: ContextOwner = this.owner): this {
    const { context, name, lockedBy } = this.storage;
    if (this.disposed || context.released) throw disposedError(`${where}: the buffer ${name}`);
    if (context !== owner.context) throw wrongContextError(`${where}: the buffer ${name}`);
    if (!lockedBy) return this;
    const message = `${where}: the buffer ${name} is inside ${lockedBy}(). Use it after that returns.`;
    throw new EasyCLError('ACCESS_DENIED', message);
  }

  /**
   * Like `check`, but also lets earlier asynchronous calls on the buffer take effect, so that its state is up to date.
   */
  checkAndSettle(where: string): this {
    this.check(where);
    waitUntilUsable([this]);
    return this;
  }

  /** Validates a range of elements (by default, all) and converts it to byte offsets in the storage. */
  range(where: string, offset: unknown = 0, count?: unknown): Range {
    count ??= typeof offset === 'number' ? Math.max(0, this.length - offset) : 0;
    checkRange(where, offset, count, this.length);
    const start = this.start + (offset as number) * this.element.size;
    return [start, start + (count as number) * this.element.size];
  }

  checkReadable(where: string): void {
    if (!this.isExplicit || this.isOnDevice) return;
    const message = `${where}: the wrapper ${this.storage.name} is not on the device. Call copyToDevice() on it first.`;
    throw new EasyCLError('NOT_ON_DEVICE', message);
  }

  /** The storage's device memory, brought up to date in `range`. */
  forReading(where: string, submission: Submission, range: Range): Memory {
    this.checkReadable(where);
    return this.storage.updateDevice(submission, ...range);
  }

  /** Records a write on the device. A wrapper then counts as on the device, with zeros where nothing was written. */
  markWritten(start = this.start, end = this.end): void {
    this.storage.wroteOnDevice(start, end);
    this.markOnDevice();
  }

  /** Records that a wrapper is now on the device. Does nothing for other buffers. */
  markOnDevice(): void {
    if (this.isExplicit) this.storage.contents.hostNewer.remove(this.start, this.end);
  }

  usedAs(direction: Direction): RegionUse {
    if (direction === 'in') return this.asArgument[0]!;
    return this.asArgument[direction === 'out' ? 1 : 2]!;
  }

  /** The driver's buffer or sub-buffer for exactly this region, brought up to date. */
  forKernel(submission: Submission): Memory {
    const { start, end } = this;
    if (start > 0 && start < end && !this.storage.context.policy.allowsSubBufferOffsets) throw this.offsetError();
    const whole = this.storage.updateDevice(submission, start, end);
    if (this.isWhole || start === end) return whole;
    // After swap() or deleteFromDevice(), the cached sub-buffer belongs to memory that the storage no longer has.
    if (this.subBuffer?.parent !== whole) {
      this.subBuffer?.release();
      this.subBuffer = whole.subBuffer(start, end - start).ownedBy(this);
    }
    return this.subBuffer;
  }

  private offsetError(): EasyCLError {
    const { name, context } = this.storage;
    const problem = `The sub-buffer of ${name} starts at element ${this.start / this.element.size}, but the driver of ${context.device.name} would give a kernel the buffer from element 0`;
    const advice = 'Pass the whole buffer and the offset, or copy the part with copyTo()';
    return new EasyCLError('UNSUPPORTED', `${problem}. ${advice}.`);
  }

  /** The region of a sub-buffer. `offset` and `count` are in elements. */
  subRegion(offset: unknown, count: unknown): Region {
    const [start, end] = this.check('subBuffer').range('subBuffer', offset, count);
    const { baseAlignment, name } = this.storage.context.device;
    if (start % baseAlignment !== 0) {
      const step = baseAlignment / greatestCommonDivisor(baseAlignment, this.element.size);
      const below = Math.floor((offset as number) / step) * step;
      const problem = `on ${name} the start must be a multiple of ${step} elements, but is ${offset as number}`;
      const advice = `Start at ${below} or ${below + step}, or pass the offset to the kernel`;
      throw new EasyCLError('OUT_OF_RANGE', `subBuffer: ${problem}. ${advice}.`);
    }
    return new Region(this.owner, this.storage, this.isExplicit, start, end);
  }

  hold(): void {
    this.holders++;
  }

  drop(): void {
    if (--this.holders > 0) return;
    this.subBuffer?.release();
    if (--this.storage.users > 0) return;
    this.storage.retire(this.owner.pool);
    this.storage.pin?.release();
  }

  /** Calls already made still run, and the memory is freed after them. */
  dispose(): void {
    if (this.disposed) return;
    const { storage } = this;
    if (storage.lockedBy) this.check('dispose');
    this.disposed = true;
    const waiting = this.holders > 1 || storage.users > 1 ? lastCallWaitingFor(storage) : undefined;
    storage.undisposedUsers--;
    if (storage.undisposedUsers > 0) return this.drop();
    // This was the storage's last region, so its memory now only waits for this work to finish.
    const pendingWork = waiting ? [waiting] : (storage.contents.memory?.conflicts(true) ?? []);
    this.drop();
    limitDisposedMemory(storage.context, storage.byteLength, pendingWork);
  }
}
