// wrappers/ has the public objects that hold data on the device: CLBuffer (this file), its subclasses CLArray and
// CLWrapper, and CLImage and CLSampler. create.ts constructs the buffers. These classes check their arguments and
// submit calls; storage/ owns the memory and moves the bytes.

import { lastCallWaitingFor } from '../commands/Call';
import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import { hostRead, type Use, hostWrite } from '../commands/tracker';
import { checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, formatInspect } from '../errors/inspect';
import type { ElementInput, HostArray, RawBytes, TypedArray } from '../layout/elements';
import * as commands from './storage/bufferCommands';
import { type MapOptions, withMapped } from './storage/mapping';
import { copyRect, readRect, type Rect, type RectPlace, writeRect } from './storage/rect';
import type { Region } from './storage/Region';
import type { Access } from './storage/Storage';

/** Values to write to a buffer of `T`: an array of that type, a plain array to convert, or raw bytes. */
export type Values<T> = T | ArrayLike<ElementInput<T>> | RawBytes;

/**
 * Any array with the same element type as `T`. For example, it lets a buffer of `Float32Array<ArrayBuffer>` work with a
 * `Float32Array<SharedArrayBuffer>`, which TypeScript treats as a different type.
 */
export type SameKind<T> = T extends { readonly [Symbol.toStringTag]: infer Kind }
  ? TypedArray & { readonly [Symbol.toStringTag]: Kind }
  : T & HostArray;

/** Supplies the return type of {@link CLBuffer.getCl}, which is `EasyCL`. Programs do not need to use it. */
// EasyCL.ts fills this in by declaration merging, because this layer must not import from the layers above it.
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface UpperTypes {}

/**
 * An array in device memory, with no copy on the host. Create one with `cl.buffer()`; it starts as zeros. It is also
 * the base class of {@link CLArray} and {@link CLWrapper}, which add a host copy.
 *
 * Offsets and counts are in elements. A range that does not fit throws `OUT_OF_RANGE`, and using a disposed buffer
 * throws `DISPOSED`.
 *
 * @example
 * ```ts
 * const buffer = cl.buffer(Float32Array, 4);
 * buffer.write([1, 2], 1);
 * buffer.read(); // Float32Array [0, 1, 2, 0]
 * ```
 */
export class CLBuffer<T extends HostArray = HostArray> implements Disposable {
  /** @internal Stated explicitly, because the bundler renames a class that refers to itself. */
  static readonly name: string = 'CLBuffer';
  /** @internal */
  readonly region: Region;

  /** @internal */
  constructor(region: Region) {
    this.region = region;
  }

  /** The number of elements. */
  get length(): number {
    return this.region.length;
  }

  /**
   * The buffer's name in error messages and profiles. The default is its type and length, such as `Float32Array(4)`.
   * Sub-buffers share their parent's name.
   */
  get name(): string {
    return this.region.storage.name;
  }

  set name(name: string) {
    const { storage } = this.region;
    storage.name = checkString('name', name);
    if (storage.contents.memory) storage.contents.memory.name = name;
  }

  /** What kernels may do with the buffer, as set when it was created. */
  get access(): Access {
    return this.region.storage.access;
  }

  /** The `EasyCL` that created the buffer. */
  getCl(): UpperTypes['facade'] {
    return this.region.owner as UpperTypes['facade'];
  }

  /**
   * Whether the buffer has device memory yet, which is allocated on first use. A {@link CLWrapper} must also have been
   * copied to the device, created there or written there.
   */
  isOnDevice(): boolean {
    return this.region.checkAndSettle('isOnDevice').isOnDevice;
  }

  /**
   * Whether the buffer was written on the device (by a kernel, a copy, a fill or a write) since those elements were
   * last copied between the device and the host copy.
   */
  isDeviceDirty(): boolean {
    const { storage, start, end } = this.region.checkAndSettle('isDeviceDirty');
    return storage.contents.deviceNewer.intersects(start, end);
  }

  /**
   * Records that another OpenCL library has written to the buffer, using {@link CLBuffer.getBuffer} and `cl.queue`.
   * Call it after queuing that library's commands, so that later reads see their results.
   */
  markDeviceDirty(): void {
    this.run('markDeviceDirty', undefined, (submission) => commands.lendHandle(submission, this.region));
    this.region.markWritten();
  }

  /**
   * The buffer's `cl_mem` handle, for another OpenCL library. Its data is up to date for commands on `cl.queue`. Do not
   * release the handle. If the library writes to it, call {@link CLBuffer.markDeviceDirty}.
   */
  getBuffer(): bigint {
    return this.run('getBuffer', undefined, (submission) => commands.lendHandle(submission, this.region));
  }

  /**
   * Reads `into.length` elements, starting at `offset` (default 0), into your array, and returns that array. Blocks
   * until the data has arrived. Throws `ARGUMENT_TYPE` if the array has another element type.
   */
  read<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Into;
  /**
   * Reads `count` elements, starting at `offset`, into a new array. By default it reads from 0 to the end. Blocks until
   * the data has arrived.
   */
  read(offset?: number, count?: number, options?: CommandOptions): T;
  read(first?: unknown, second?: number, options?: CommandOptions): HostArray {
    return runCall(this.readRequest('read', commands.readTarget('read', this.region, first, second), options));
  }

  /** Like `read(into, offset)`, but does not block. Do not use `into` until the promise settles. */
  readAsync<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Promise<Into>;
  /** Like `read(offset, count)`, but does not block: resolves to a new array. */
  readAsync(offset?: number, count?: number, options?: CommandOptions): Promise<T>;
  async readAsync(first?: unknown, second?: number, options?: CommandOptions): Promise<HostArray> {
    let result!: HostArray;
    await CLEvent.attempt(() => {
      const request = this.readRequest(
        'readAsync',
        commands.readTarget('readAsync', this.region, first, second),
        options,
      );
      return startCall({ ...request, enqueueCommands: (submission) => (result = request.enqueueCommands(submission)) });
    });
    return result;
  }

  /**
   * Writes `values` to the device, starting at element `offset` (default 0). Values of another type are converted, and
   * one that does not fit the element type throws.
   */
  write(values: Values<T>, offset?: number, options?: CommandOptions): void {
    runCall(this.writeRequest('write', values, offset, options));
  }

  /** Like `write`, but does not block. Do not change `values` until the returned event settles. */
  writeAsync(values: Values<T>, offset?: number, options?: CommandOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.writeRequest('writeAsync', values, offset, options)));
  }

  /**
   * Sets `count` elements, starting at `offset`, to one value; by default, from 0 to the end. An array of values is
   * repeated as a pattern, and its length must divide `count`. Runs on the device.
   */
  fill(value: ElementInput<T> | Values<T>, offset?: number, count?: number, options?: CommandOptions): this {
    const fill = (submission: Submission): void => commands.fill(submission, this.region, value, offset, count);
    this.run('fill', options, fill, hostRead(value));
    return this;
  }

  /**
   * Copies `count` elements from `srcOffset` in this buffer to `dstOffset` in `target`, on the device. The offsets
   * default to 0, and `count` to the rest of this buffer. The ranges may overlap. Throws `ARGUMENT_TYPE` if the element
   * types differ.
   */
  copyTo(
    target: CLBuffer<T> | CLBuffer<SameKind<T>>,
    srcOffset?: number,
    dstOffset?: number,
    count?: number,
    options?: CommandOptions,
  ): void {
    runCall(this.copyRequest('copyTo', target, [srcOffset, dstOffset, count], options));
  }

  /** Like `copyTo`, but returns an event that settles when the copy is done. */
  copyToAsync(
    target: CLBuffer<T> | CLBuffer<SameKind<T>>,
    srcOffset?: number,
    dstOffset?: number,
    count?: number,
    options?: CommandOptions,
  ): CLEvent {
    return CLEvent.attempt(() =>
      startCall(this.copyRequest('copyToAsync', target, [srcOffset, dstOffset, count], options)),
    );
  }

  /** Reads a 2D or 3D rectangle of elements into a new array, row by row. */
  readRect(rect: Rect, options?: CommandOptions): T {
    return this.region.element.over(
      this.run('readRect', options, (submission) => readRect(submission, this.region, rect)),
    ) as T;
  }

  /** Writes `values`, given row by row, to a 2D or 3D rectangle. There must be one value for each of its elements. */
  writeRect(values: Values<T>, rect: Rect, options?: CommandOptions): void {
    this.run('writeRect', options, (submission) => writeRect(submission, this.region, values, rect), hostRead(values));
  }

  /** Copies a rectangle of this buffer to `place` in `target`, on the device. */
  copyRectTo(
    target: CLBuffer<T> | CLBuffer<SameKind<T>>,
    rect: Rect,
    place: RectPlace,
    options?: CommandOptions,
  ): void {
    const other = commands.checkCopyable('copyRectTo', this.region, regionOf('copyRectTo', target));
    this.run('copyRectTo', options, (submission) => copyRect(submission, this.region, rect, other, place), other);
  }

  /**
   * Maps the buffer into host memory, calls `use` with an array over that memory, and returns what `use` returns. `use`
   * must be synchronous, and must not use or dispose the buffer itself. Afterwards the array, and any other view of its
   * memory, has length 0.
   *
   * @example
   * ```ts
   * buffer.map((view) => void view.fill(2));
   * ```
   */
  map<R>(use: (view: T) => R, options: MapOptions = {}): R {
    checkOptions('map', options, ['offset', 'count', 'access']);
    return withMapped(this.region, use as (view: HostArray) => R, options);
  }

  /**
   * Exchanges this buffer's data with `other`'s, without copying. Each keeps its name, and a wrapper keeps its host
   * array. Throws `ARGUMENT_TYPE` unless both are whole buffers of the same class, element type, length and `access`.
   */
  swap(other: this | (CLBuffer<SameKind<T>> & Record<keyof this, unknown>)): void {
    commands.swap(this.region, regionOf('swap', other));
  }

  /**
   * Asks the driver to move the memory to the device (the default) or to the host now, ahead of its next use. The data
   * does not change.
   */
  migrate(to: 'device' | 'host' = 'device', options?: CommandOptions): void {
    this.run('migrate', options, (submission) => commands.migrate(submission, this.region, to));
  }

  /**
   * A buffer over `length` elements of this one from `start`; by default, to the end. The two share their data and
   * dirty state. Throws `OUT_OF_RANGE` unless the start is at a multiple of `cl.device.baseAlignment` bytes.
   */
  subBuffer(start: number, length?: number): CLBuffer<T> {
    return new CLBuffer(this.region.subRegion(start, length));
  }

  /**
   * Releases the device memory, once calls already made have finished and any buffers that share it (its parent or
   * sub-buffers) are disposed too. Calling it again does nothing.
   */
  dispose(): void {
    this.region.dispose();
  }

  /** Calls `dispose()` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal Reads the state directly, because the public getters would start calls that are waiting on the host. */
  [INSPECT](): string {
    const { storage, element, length, isUsable } = this.region;
    const { name, access, lockedBy, context } = storage;
    const shape = `${element.name}(${length})`;
    let state: string[];
    if (!isUsable || context.released) state = [lockedBy ? `inside ${lockedBy}()` : 'disposed'];
    else if (lastCallWaitingFor(storage)) state = ['waiting for queued work'];
    else state = this.printedState();
    return formatInspect(
      this.constructor.name,
      name !== shape && JSON.stringify(name),
      shape,
      access !== 'readWrite' && access,
      ...state,
    );
  }

  /** @internal */
  protected printedState(): string[] {
    return ['on the device'];
  }

  /** @internal Describes a call on this buffer. `other` is any other memory that the call uses. */
  private request<R>(
    name: string,
    options: CommandOptions | undefined,
    enqueueCommands: (submission: Submission) => R,
    other?: Use,
  ): Request<R> {
    if (options !== undefined) checkOptions(name, options, COMMAND_OPTIONS);
    const region = this.region.check(name);
    return { owner: region.owner, name, options, uses: other ? [region, other] : [region], enqueueCommands };
  }

  /** @internal */
  protected run<R>(
    name: string,
    options: CommandOptions | undefined,
    enqueueCommands: (submission: Submission) => R,
    other?: Use,
  ): R {
    return runCall(this.request(name, options, enqueueCommands, other));
  }

  /** @internal */
  private writeRequest(name: string, values: unknown, offset: unknown, options?: CommandOptions): Request {
    const write = (submission: Submission): void => commands.write(name, submission, this.region, values, offset);
    return this.request(name, options, write, hostRead(values));
  }

  /** @internal */
  private copyRequest(name: string, target: unknown, [from, to, count]: unknown[], options?: CommandOptions): Request {
    const other = commands.checkCopyable(name, this.region, regionOf(name, target));
    const copy = (submission: Submission): void =>
      commands.copy(name, submission, [this.region, from], [other, to], count);
    return this.request(name, options, copy, other);
  }

  /** @internal */
  private readRequest(name: string, target: commands.ReadTarget, options?: CommandOptions): Request<HostArray> {
    const read = (submission: Submission): HostArray => commands.read(name, submission, this.region, target);
    return this.request(name, options, read, target.into && hostWrite(target.into));
  }
}

/** @internal */
export function regionOf(where: string, buffer: unknown): Region {
  if (buffer instanceof CLBuffer) return buffer.region;
  throw invalid(`${where}: the other buffer`, 'a CLBuffer, a CLWrapper or a CLArray', buffer);
}
