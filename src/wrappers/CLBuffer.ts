import { lastCallWaitingFor } from '../commands/Call';
import { CLEvent } from '../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../commands/CLQueue';
import type { Submission } from '../commands/Submission';
import { type Request, runCall, startCall } from '../commands/submit';
import { reading, type Use, writing } from '../commands/tracker';
import { checkOptions, checkString, invalid } from '../errors/checks';
import { INSPECT, shown } from '../errors/inspect';
import type { ElementInput, HostArray, RawBytes, TypedArray } from '../layout/elements';
import * as commands from './storage/access';
import { type MapOptions, withMapped } from './storage/mapping';
import { copyRect, readRect, type Rect, type RectPlace, writeRect } from './storage/rect';
import type { Region } from './storage/Region';
import type { Access } from './storage/Storage';

/** Values for a buffer of `T`: an array of that type, plain values, or raw bytes. */
export type Values<T> = T | ArrayLike<ElementInput<T>> | RawBytes;

/** Any array of `T`'s kind. TypeScript tells typed arrays apart by the memory under them, and the device does not. */
export type SameKind<T> = T extends { readonly [Symbol.toStringTag]: infer Kind }
  ? TypedArray & { readonly [Symbol.toStringTag]: Kind }
  : T & HostArray;

/** Types from the layers above, which fill them in: no import may point up. It is exported only for that. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface UpperTypes {}

/** Typed data on the device, with no copy on the host. `CLWrapper` and `CLArray` add one. Offsets count elements. */
export class CLBuffer<T extends HostArray = HostArray> implements Disposable {
  /** @internal The bundler renames a class that refers to itself. */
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

  /** What messages and the profiler call it. Sub-buffers share their parent's name. */
  get name(): string {
    return this.region.storage.name;
  }

  set name(name: string) {
    const { storage } = this.region;
    storage.name = checkString('name', name);
    if (storage.contents.memory) storage.contents.memory.name = name;
  }

  get access(): Access {
    return this.region.storage.access;
  }

  getCl(): UpperTypes['facade'] {
    return this.region.owner as UpperTypes['facade'];
  }

  isOnDevice(): boolean {
    return this.region.current('isOnDevice').isOnDevice;
  }

  /** Whether the device has written to it since it was last copied. */
  isDeviceDirty(): boolean {
    const { storage, start, end } = this.region.current('isDeviceDirty');
    return storage.contents.deviceNewer.intersects(start, end);
  }

  /** Says that another library has written to it, through `getBuffer()` and `cl.queue`. */
  markDeviceDirty(): void {
    this.run('markDeviceDirty', undefined, (submission) => commands.lend(submission, this.region));
    this.region.wrote();
  }

  /** The `cl_mem`, current for commands on `cl.queue`. It stays this object's to release. */
  getBuffer(): bigint {
    return this.run('getBuffer', undefined, (submission) => commands.lend(submission, this.region));
  }

  /** Fills `into` with the elements from `offset` on, and returns it. */
  read<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Into;
  /** A new array with `count` elements from `offset`; all of them unless given. */
  read(offset?: number, count?: number, options?: CommandOptions): T;
  read(first?: unknown, second?: number, options?: CommandOptions): HostArray {
    return runCall(this.readRequest('read', commands.readTarget('read', this.region, first, second), options));
  }

  /** `read` without blocking. `into` belongs to the read until it settles. */
  readAsync<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Promise<Into>;
  /** `read` without blocking. */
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

  /** Replaces elements from `offset` on. */
  write(values: Values<T>, offset?: number, options?: CommandOptions): void {
    runCall(this.writeRequest('write', values, offset, options));
  }

  /** `write` without blocking. `values` belongs to the write until it settles. */
  writeAsync(values: Values<T>, offset?: number, options?: CommandOptions): CLEvent {
    return CLEvent.attempt(() => startCall(this.writeRequest('writeAsync', values, offset, options)));
  }

  /** Sets elements to one value, or repeats an array of values over them. It runs on the device. */
  fill(value: ElementInput<T> | Values<T>, offset?: number, count?: number, options?: CommandOptions): this {
    const fill = (submission: Submission): void => commands.fill(submission, this.region, value, offset, count);
    this.run('fill', options, fill, reading(value));
    return this;
  }

  /** Copies elements to `target` on the device: by default, all from `srcOffset` on. */
  copyTo(
    target: CLBuffer<T> | CLBuffer<SameKind<T>>,
    srcOffset?: number,
    dstOffset?: number,
    count?: number,
    options?: CommandOptions,
  ): void {
    runCall(this.copyRequest('copyTo', target, [srcOffset, dstOffset, count], options));
  }

  /** `copyTo`, with an event for its end. */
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

  /** A new array with the rectangle's elements, row by row. */
  readRect(rect: Rect, options?: CommandOptions): T {
    return this.region.element.over(
      this.run('readRect', options, (submission) => readRect(submission, this.region, rect)),
    ) as T;
  }

  /** Replaces the rectangle's elements with `values`, given row by row. */
  writeRect(values: Values<T>, rect: Rect, options?: CommandOptions): void {
    this.run('writeRect', options, (submission) => writeRect(submission, this.region, values, rect), reading(values));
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

  /** Lets `use` work on the device's memory directly. The view, and every array over it, is empty once `use` returns. */
  map<R>(use: (view: T) => R, options: MapOptions = {}): R {
    checkOptions('map', options, ['offset', 'count', 'access']);
    return withMapped(this.region, use as (view: HostArray) => R, options);
  }

  /** Exchanges device data with a buffer of the same class, type and length, without a copy. Names stay. */
  swap(other: this | (CLBuffer<SameKind<T>> & Record<keyof this, unknown>)): void {
    commands.swap(this.region, regionOf('swap', other));
  }

  /** Asks the driver to move the memory now, ahead of its use. The data does not change. */
  migrate(to: 'device' | 'host' = 'device', options?: CommandOptions): void {
    this.run('migrate', options, (submission) => commands.migrate(submission, this.region, to));
  }

  /** A buffer of the same class over a part of this one. The two share data and dirty state. */
  subBuffer(start: number, length?: number): CLBuffer<T> {
    return new CLBuffer(this.region.part(start, length));
  }

  /** Gives up the device memory, once its sub-buffers are disposed too. A later array may use it again. */
  dispose(): void {
    this.region.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal It only looks: the public getters of state would start the calls that wait on the host. */
  [INSPECT](): string {
    const { storage, element, length, isUsable } = this.region;
    const { name, access, lockedBy, context } = storage;
    const shape = `${element.name}(${length})`;
    const state =
      isUsable && !context.released
        ? lastCallWaitingFor(storage)
          ? ['waiting for queued work']
          : this.printedState()
        : [lockedBy ? `inside ${lockedBy}()` : 'disposed'];
    return shown(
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

  /** @internal A call on this buffer. `other` is any other memory that it uses. */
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
    return this.request(name, options, write, reading(values));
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
    return this.request(name, options, read, target.into && writing(target.into));
  }
}

/** @internal */
export function regionOf(where: string, buffer: unknown): Region {
  if (buffer instanceof CLBuffer) return buffer.region;
  throw invalid(`${where}: the other buffer`, 'a CLBuffer, a CLWrapper or a CLArray', buffer);
}
