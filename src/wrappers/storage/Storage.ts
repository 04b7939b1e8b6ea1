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

/** What kernels may do with a buffer or an image. The host may always read and write. */
export type Access = 'readWrite' | 'readOnly' | 'writeOnly';

export interface BufferOptions {
  /** What messages and the profiler call it. */
  readonly name?: string;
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

/** More separate transfers than this cost more than one of everything. */
const MAX_TRANSFERS = 32;

/** @internal What changes hands in a swap. When it is collected, its device memory is released. */
export class Contents {
  memory: Memory | undefined;
  /** Bytes that were written on the device and not yet copied to the host. */
  readonly deviceNewer = new Ranges();
  /** Bytes whose only current copy is on the host. */
  readonly hostNewer = new Ranges();
  /** The uploads that read `mirror`. */
  readonly uploads = new DeviceUsage();

  /** Whether the user may still have a view of it, from `edit` or `map`. */
  isExposed = false;
  /** The mirror, once something has needed it. */
  madeMirror: ArrayBufferView | undefined;

  /** `makeMirror` gives a `CLArray`'s host copy, as zeros. If that `isShared`, the device's memory is made over it. */
  constructor(
    readonly makeMirror?: () => ArrayBufferView,
    readonly isShared = false,
  ) {}

  /** A `CLArray`'s host copy, which moves by itself. */
  get mirror(): ArrayBufferView | undefined {
    return (this.madeMirror ??= this.makeMirror?.());
  }
}

/** @internal The memory and the dirty state that a buffer shares with its sub-buffers. Positions are in bytes. */
export class Storage {
  name: string;
  readonly access: Access;
  contents = new Contents();
  /** The regions that keep it: those that are not disposed, and those that a call on the host still holds. */
  users = 0;
  undisposedUsers = 0;
  /** What keeps a pinned wrapper's host memory registered with the driver. */
  pin: Resource | undefined;
  /** Why the device may not use it now. */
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

  /** Whether the host's newer bytes lie in too many pieces to send one by one. */
  get isScattered(): boolean {
    const { madeMirror, hostNewer } = this.contents;
    return madeMirror !== undefined && hostNewer.count > MAX_TRANSFERS;
  }

  /** Whether each side sees the other's writes with no command to say so. */
  private get isCoherent(): boolean {
    return this.contents.isShared && this.context.policy.isHostMemoryCoherent;
  }

  /** The device memory, made and zeroed if there is none. `initial` is the whole content, to write instead of zeros. */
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
    return (contents.memory = memory.ownedBy(contents));
  }

  /**
   * Gives an array that nothing has used yet its memory from `pool`, if that has some. The call must go on to mark all of it as
   * written on the device, so that the host waits before it looks. `isFilled` says whether the call overwrites every byte
   * and reads none. That proof takes time, so it is asked for only where it can save the zeros.
   */
  reuse(submission: Submission, pool: BufferPool, isFilled: () => boolean): void {
    const { contents, byteLength } = this;
    const { isShared } = contents;
    if (contents.memory || !contents.hostNewer.isEmpty || (isShared && contents.madeMirror) || !this.isPoolable) return;
    const memory = pool.takeForArray(byteLength, isShared, submission.queue);
    if (!memory) return;
    memory.name = this.name;
    contents.memory = memory.ownedBy(contents);
    if (isShared) contents.madeMirror = memory.hostBytes;
    submission.onEnd((failed) => {
      // After a failure the old data may still be there, so the array goes back to having no memory.
      if (!failed || contents.memory !== memory) return;
      memory.release();
      contents.memory = contents.madeMirror = undefined;
      for (const ranges of [contents.deviceNewer, contents.hostNewer]) ranges.remove(0, byteLength);
    });
    if (!isFilled()) zeroBuffer(submission, memory);
  }

  private get isPoolable(): boolean {
    return this.access === 'readWrite' && isReusedSize(this.byteLength);
  }

  /** `free`, at the end of its life. The pool gets the memory, unless the user can still reach it. */
  retire(pool: BufferPool): void {
    const { contents } = this;
    const { memory } = contents;
    if (!memory || memory.released || memory.isLent || contents.isExposed || !this.isPoolable) return this.free();
    contents.memory = contents.madeMirror = undefined;
    pool.give(memory.disowned(), this.context.lost !== undefined);
  }

  /** The device memory, for a command that overwrites a part of it. */
  forWriting(submission: Submission): Memory {
    return this.isScattered ? this.push(submission, 0, this.byteLength) : this.allocate(submission);
  }

  free(): void {
    this.contents.memory?.release();
    this.contents.memory = undefined;
  }

  /** Copies `host` to the device at `start`, after which the two sides agree there. */
  upload(submission: Submission, start: number, host: Borrowed): void {
    const { memory, hostNewer, deviceNewer, isShared } = this.contents;
    const end = start + host.byteLength;
    if (!memory && !isShared && host.byteLength === this.byteLength) this.allocate(submission, host);
    else writeBuffer(submission, this.allocate(submission), start, host, !isShared);
    hostNewer.remove(start, end);
    deviceNewer.remove(start, end);
    submission.onEnd((failed) => failed && hostNewer.add(start, end));
  }

  /** Copies from the device at `start` into `host`, after which the two sides agree there. */
  download(submission: Submission, start: number, host: Borrowed): void {
    const { deviceNewer } = this.contents;
    const end = start + host.byteLength;
    const wasNewer = deviceNewer.within(start, end);
    readBuffer(submission, this.allocate(submission), start, host, !this.contents.isShared);
    deviceNewer.remove(start, end);
    submission.onEnd((failed) => failed && wasNewer.forEach((range) => deviceNewer.add(...range)));
  }

  /** Brings a range of the device memory up to date with the mirror, if there is one. */
  push(submission: Submission, start: number, end: number): Memory {
    const { madeMirror: mirror, hostNewer } = this.contents;
    if (mirror && hostNewer.intersects(start, end)) {
      if (this.isCoherent) hostNewer.remove(start, end);
      else this.pushRanges(submission, mirror, hostNewer.within(start, end));
    }
    return this.allocate(submission);
  }

  private pushRanges(submission: Submission, mirror: ArrayBufferView, ranges: readonly Range[]): void {
    const [{ uploads }, { owner, uses }] = [this.contents, submission.plan];
    const enqueueCommands = (into: Submission): void => {
      for (const [from, to] of ranges) this.upload(into, from, into.borrowOwn(byteRange(mirror, from, to), uploads));
    };
    // In the background, so that a blocking call need not wait for the upload, nor for the work that is ahead of it.
    if (submission.isAsync) enqueueCommands(submission);
    else Submission.inBackground({ owner, uses, enqueueCommands }, submission.queue);
  }

  /** Brings a range of the mirror up to date with the device. Call `waitForResults` first. */
  pull(submission: Submission, start: number, end: number): void {
    const { mirror, deviceNewer, hostNewer } = this.contents;
    if (this.isCoherent) return deviceNewer.remove(start, end);
    let stale = deviceNewer.within(start, end);
    // Many scattered ranges come down together, with all that lies between them and is not newer on the host.
    if (stale.length > MAX_TRANSFERS) stale = hostNewer.gapsWithin(stale[0]![0], stale.at(-1)![1]);
    for (const [from, to] of stale) this.download(submission, from, submission.borrowOwn(byteRange(mirror!, from, to)));
  }

  /** Where the device writes the mirror itself, no download waits for that, so this does. */
  waitForResults(start: number, end: number): void {
    const { memory, deviceNewer } = this.contents;
    if (this.isCoherent && deviceNewer.intersects(start, end))
      for (const work of memory!.conflicts(false)) work.finish();
  }

  /** The mirror, once no command uses it any more. */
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
    // While all of the mirror is current, scattered writes can go up as one transfer.
    if (deviceNewer.isEmpty) hostNewer.cover(start, end);
    else hostNewer.add(start, end);
  }
}
