// storage/ owns the memory behind the public buffers and moves their bytes. A Storage (this file) is one allocation:
// its device memory, a CLArray's host copy (the "mirror"), and the byte ranges that are newer on each side. A Region
// (Region.ts) is the part of a Storage that one buffer or sub-buffer covers. bufferCommands.ts, rect.ts, mapping.ts and
// editing.ts implement the buffers' methods, and BufferPool.ts recycles device memory.

import type { Context } from '../../commands/Context';
import { checkAllocation, Memory } from '../../commands/Memory';
import { type Borrowed, Submission } from '../../commands/Submission';
import { DeviceUsage } from '../../commands/tracker';
import { readBuffer, writeBuffer, zeroBuffer } from '../../commands/transfers';
import { checkChoice, checkString } from '../../errors/checks';
import { byteRange } from '../../layout/bytes';
import type { Element } from '../../layout/elements';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import type { Resource } from '../../opencl/Resource';
import { type BufferPool, isReusedSize } from './BufferPool';
import { type Range, Ranges } from './Ranges';
import { memoryOver } from './sharedMirror';

/**
 * What kernels may do with a buffer or an image. Pass a `readOnly` one with `in()` and a `writeOnly` one with `out()`;
 * anything else throws `ACCESS_DENIED`. The host may always read and write.
 */
export type Access = 'readWrite' | 'readOnly' | 'writeOnly';

/** Options for a new buffer, array, wrapper or image. */
export interface BufferOptions {
  /** The name in error messages and profiles. The default is the type and size, such as `Float32Array(4)`. */
  readonly name?: string;
  /** What kernels may do with the data. The default is `readWrite`. */
  readonly access?: Access;
}

/** @internal */
export const ACCESS_FLAGS = { readWrite: MEM.READ_WRITE, readOnly: MEM.READ_ONLY, writeOnly: MEM.WRITE_ONLY };

/** @internal */
export function readBufferOptions(options: BufferOptions, defaultName: string): Required<BufferOptions> {
  return {
    name: checkString('name', options.name ?? defaultName),
    access: checkChoice('access', options.access ?? 'readWrite', ['readWrite', 'readOnly', 'writeOnly']),
  };
}

/** Beyond this many separate ranges, one transfer that spans them all is cheaper. */
const MAX_TRANSFERS = 32;

/**
 * @internal The part of a `Storage` that `swap()` exchanges. When it is garbage-collected, its device memory is
 * released.
 */
export class Contents {
  memory: Memory | undefined;
  /** Bytes that were written on the device and not yet copied to the host. */
  readonly deviceNewer = new Ranges();
  /** Bytes whose only current copy is on the host. */
  readonly hostNewer = new Ranges();
  /** Unfinished uploads that read `mirror`. The host must wait for them before it writes to the mirror. */
  readonly uploads = new DeviceUsage();

  /** Whether the user may still hold a view of the memory, from `edit` or `map`. If so, it must never be reused. */
  isExposed = false;
  /** The mirror, if it has been allocated. Unlike `mirror`, reading this never allocates it. */
  allocatedMirror: ArrayBufferView | undefined;

  /**
   * `makeMirror` allocates a `CLArray`'s host copy, as zeros; other buffers have none. With `isShared`, the device's
   * buffer is created over the mirror, so that both sides use the same memory.
   */
  constructor(
    readonly makeMirror?: () => ArrayBufferView,
    readonly isShared = false,
  ) {}

  /** A `CLArray`'s host copy, allocated on first use. Undefined for other buffers. */
  get mirror(): ArrayBufferView | undefined {
    this.allocatedMirror ??= this.makeMirror?.();
    return this.allocatedMirror;
  }
}

/** @internal The memory and the dirty state that a buffer shares with its sub-buffers. Positions are in bytes. */
export class Storage {
  name: string;
  readonly access: Access;
  contents = new Contents();
  /** How many regions keep the memory alive: those not disposed, and disposed ones that a waiting call still needs. */
  users = 0;
  undisposedUsers = 0;
  /** For `cl.pinned()`: the mapping that keeps the host array registered with the driver. */
  pin: Resource | undefined;
  /** The method whose callback is running now, if any. Until it returns, nothing else may use the storage. */
  lockedBy: 'map' | 'edit' | undefined;

  constructor(
    readonly context: Context,
    readonly element: Element,
    readonly byteLength: number,
    options: BufferOptions,
  ) {
    context.assertOpen();
    const { name, access } = readBufferOptions(options, `${element.name}(${byteLength / element.size})`);
    checkAllocation(context, name, byteLength);
    this.name = name;
    this.access = access;
  }

  /** Whether the host's changes are in too many separate ranges to upload one by one. */
  get isScattered(): boolean {
    const { allocatedMirror, hostNewer } = this.contents;
    return allocatedMirror !== undefined && hostNewer.count > MAX_TRANSFERS;
  }

  /** Whether host and device see each other's writes without any transfer command. */
  private get isCoherent(): boolean {
    return this.contents.isShared && this.context.policy.isHostMemoryCoherent;
  }

  /** Returns the device memory, and allocates it if there is none. New memory is set to `initial`, or else to zeros. */
  allocate(submission: Submission, initial?: Borrowed): Memory {
    submission.assertDeclared(this);
    const { contents, context, byteLength } = this;
    if (contents.memory) return contents.memory;
    const flags = ACCESS_FLAGS[this.access];
    // OpenCL has no empty buffer.
    const memory = contents.isShared
      ? memoryOver(context, flags, contents.mirror!)
      : Memory.buffer(context, flags, byteLength || LARGEST_ALIGNMENT);
    memory.name = this.name;
    try {
      if (initial?.byteLength) writeBuffer(submission, memory, 0, initial);
      else if (!contents.isShared) zeroBuffer(submission, memory);
    } catch (error) {
      memory.release();
      throw error;
    }
    contents.memory = memory.ownedBy(contents);
    return contents.memory;
  }

  /**
   * Gives a buffer that has not been used yet its device memory from `pool`, if the pool has some of the right size.
   * The caller must then mark the whole buffer as written on the device, so that the host waits before reading it. The
   * memory is zeroed unless `isFilled()` says that the call overwrites every byte and reads none. That is a callback
   * because the proof takes time, and is needed only if memory is reused.
   */
  reuse(submission: Submission, pool: BufferPool, isFilled: () => boolean): void {
    const { contents, byteLength } = this;
    const { isShared } = contents;
    if (contents.memory || !contents.hostNewer.isEmpty || (isShared && contents.allocatedMirror) || !this.isPoolable)
      return;
    const memory = pool.takeForArray(byteLength, isShared, submission.queue);
    if (!memory) return;
    memory.name = this.name;
    contents.memory = memory.ownedBy(contents);
    if (isShared) contents.allocatedMirror = memory.hostBytes;
    submission.onEnd((failed) => {
      // If the call failed, the previous array's data may still be there, so give the memory up again.
      if (!failed || contents.memory !== memory) return;
      memory.release();
      contents.memory = contents.allocatedMirror = undefined;
      for (const ranges of [contents.deviceNewer, contents.hostNewer]) ranges.remove(0, byteLength);
    });
    if (!isFilled()) zeroBuffer(submission, memory);
  }

  private get isPoolable(): boolean {
    return this.access === 'readWrite' && isReusedSize(this.byteLength);
  }

  /**
   * Gives up the memory when the last region is gone. It goes to the pool, or is freed if the user or another library
   * may still have access to it.
   */
  retire(pool: BufferPool): void {
    const { contents } = this;
    const { memory } = contents;
    if (!memory || memory.released || memory.isHandleShared || contents.isExposed || !this.isPoolable)
      return this.free();
    contents.memory = contents.allocatedMirror = undefined;
    pool.give(memory.disowned(), this.context.lost !== undefined);
  }

  /** The device memory, for a command that overwrites a part of it. */
  forWriting(submission: Submission): Memory {
    return this.isScattered ? this.updateDevice(submission, 0, this.byteLength) : this.allocate(submission);
  }

  free(): void {
    this.contents.memory?.release();
    this.contents.memory = undefined;
  }

  /** Copies `host` to the device at `start`, and marks that range as up to date on both sides. */
  upload(submission: Submission, start: number, host: Borrowed): void {
    const { memory, hostNewer, deviceNewer, isShared } = this.contents;
    const end = start + host.byteLength;
    if (!memory && !isShared && host.byteLength === this.byteLength) this.allocate(submission, host);
    else writeBuffer(submission, this.allocate(submission), start, host, !isShared);
    hostNewer.remove(start, end);
    deviceNewer.remove(start, end);
    submission.onEnd((failed) => {
      if (failed) hostNewer.add(start, end);
    });
  }

  /** Copies from the device at `start` into `host`, and marks that range as up to date on the host. */
  download(submission: Submission, start: number, host: Borrowed): void {
    const { deviceNewer } = this.contents;
    const end = start + host.byteLength;
    const wasNewer = deviceNewer.within(start, end);
    readBuffer(submission, this.allocate(submission), start, host, !this.contents.isShared);
    deviceNewer.remove(start, end);
    submission.onEnd((failed) => {
      if (failed) for (const range of wasNewer) deviceNewer.add(...range);
    });
  }

  /** Uploads the parts of a range that are newer in the mirror, if there is one. Returns the device memory. */
  updateDevice(submission: Submission, start: number, end: number): Memory {
    const { allocatedMirror: mirror, hostNewer } = this.contents;
    if (mirror && hostNewer.intersects(start, end)) {
      if (this.isCoherent) hostNewer.remove(start, end);
      else this.uploadRanges(submission, mirror, hostNewer.within(start, end));
    }
    return this.allocate(submission);
  }

  private uploadRanges(submission: Submission, mirror: ArrayBufferView, ranges: readonly Range[]): void {
    const { uploads } = this.contents;
    const { owner, uses } = submission.plan;
    const enqueueCommands = (into: Submission): void => {
      for (const [from, to] of ranges)
        this.upload(into, from, into.borrowInternal(byteRange(mirror, from, to), uploads));
    };
    // A blocking call uploads in a separate submission, so that it need not wait for the upload or for earlier work.
    if (submission.isAsync) enqueueCommands(submission);
    else Submission.inBackground({ owner, uses, enqueueCommands }, submission.queue);
  }

  /** Brings a range of the mirror up to date with the device. Call `waitForResults` first. */
  updateMirror(submission: Submission, start: number, end: number): void {
    const { mirror, deviceNewer, hostNewer } = this.contents;
    if (this.isCoherent) return deviceNewer.remove(start, end);
    let stale = deviceNewer.within(start, end);
    // With many scattered ranges, download everything between them too, except what is newer on the host.
    if (stale.length > MAX_TRANSFERS) stale = hostNewer.gapsWithin(stale[0]![0], stale.at(-1)![1]);
    for (const [from, to] of stale)
      this.download(submission, from, submission.borrowInternal(byteRange(mirror!, from, to)));
  }

  /**
   * Waits for the device's writes to a range if they go straight to the mirror, since then there is no download to wait
   * for.
   */
  waitForResults(start: number, end: number): void {
    const { memory, deviceNewer } = this.contents;
    if (this.isCoherent && deviceNewer.intersects(start, end))
      for (const work of memory!.conflicts(false)) work.finish();
  }

  /** Waits until no command uses the mirror, and returns it. */
  mirrorForWriting(): ArrayBufferView {
    const { mirror, isShared, memory, uploads } = this.contents;
    for (const work of (isShared && memory ? memory : uploads).conflicts(true)) work.finish();
    return mirror!;
  }

  wroteOnDevice(start: number, end: number): void {
    this.contents.deviceNewer.add(start, end);
    this.contents.hostNewer.remove(start, end);
  }

  wroteOnHost(start: number, end: number): void {
    const { deviceNewer, hostNewer } = this.contents;
    deviceNewer.remove(start, end);
    // If the whole mirror is up to date, merge scattered writes into one range, which takes only one upload.
    if (deviceNewer.isEmpty) hostNewer.cover(start, end);
    else hostNewer.add(start, end);
  }
}
