import { waitUntilUsable } from '../commands/Call';
import type { CommandOptions } from '../commands/CLQueue';
import { hostRead } from '../commands/tracker';
import { checkIndex, invalid } from '../errors/checks';
import { Mismatch } from '../errors/Mismatch';
import { byteRange, uint8ViewOf } from '../layout/bytes';
import { type ElementInput, type ElementOf, encodeElements, type HostArray } from '../layout/elements';
import { firstValues } from '../layout/firstValues';
import { toScalar } from '../layout/scalars';
import { StructArray, type StructInput } from '../layout/struct';
import { CLBuffer, type SameKind, type Values } from './CLBuffer';
import { readTarget } from './storage/bufferCommands';
import { editMirror } from './storage/editing';
import type { Range } from './storage/Ranges';

/**
 * An array with a copy on the host and a copy on the device, which are synchronized automatically. Data moves only when
 * the side that needs it is out of date, so a chain of kernels transfers nothing until you read the result. Create one
 * with `cl.array()`.
 *
 * @example
 * ```ts
 * const x = cl.array([1, 2, 3]);
 * kernel.inout(x).run1d(x.length);
 * console.log(x.get(0), [...x]);
 * ```
 */
export class CLArray<T extends HostArray = HostArray> extends CLBuffer<T> implements Iterable<ElementOf<T>> {
  /** @internal Stated explicitly, because the bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLArray';
  /** `#view` is this array's part of the host copy, cached for as long as the storage's host copy is `#mirror`. */
  #mirror: ArrayBufferView | undefined;
  #view!: HostArray;

  /** Whether the array has changes on the host that have not been sent to the device yet. */
  isHostDirty(): boolean {
    const { storage, start, end } = this.region.checkAndSettle('isHostDirty');
    return storage.contents.hostNewer.intersects(start, end);
  }

  /**
   * The element at `index`. If the device has newer data, this first waits for it and downloads it. Throws
   * `OUT_OF_RANGE` for an index outside the array.
   */
  get(index: number): ElementOf<T> {
    checkIndex('get', index, this.length);
    const view = this.#upToDateView('get');
    return (view instanceof StructArray ? view.get(index) : view[index]) as ElementOf<T>;
  }

  /**
   * Sets the element at `index` on the host; the device gets the change when it next needs the array. Throws if the
   * index is outside the array or the value does not fit the element type.
   */
  set(index: number, value: ElementInput<T>): void {
    checkIndex('set', index, this.length);
    const view = this.#upToDateView('set');
    const { storage, element, start } = this.region;
    if (typeof value === 'object') waitUntilUsable([hostRead(value)]);
    storage.mirrorForWriting();
    try {
      if (view instanceof StructArray) view.set(index, value as StructInput<never>);
      else view[index] = toScalar(element.scalar!, value);
    } catch (error) {
      throw Mismatch.at('set', error);
    }
    this.#markWrittenOnHost('set', start + index * element.size, start + (index + 1) * element.size);
  }

  /**
   * Copies `into.length` elements, starting at `offset` (default 0), into your array, and returns that array. Downloads
   * only what is newer on the device.
   */
  override read<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Into;
  /**
   * Copies `count` elements, starting at `offset`, into a new array; by default, from 0 to the end. Downloads only what
   * is newer on the device.
   */
  override read(offset?: number, count?: number, options?: CommandOptions): T;
  override read(first?: unknown, second?: number, options?: CommandOptions): HostArray {
    this.#updateHostCopy('read', readTarget('read', this.region, first, second).range, options);
    return super.read(first as number, second);
  }

  /**
   * Writes `values`, starting at element `offset` (default 0). Without `options`, this changes the host copy, and the
   * device gets the values when it next needs them. With `options`, it writes to the device.
   */
  override write(values: Values<T>, offset?: number, options?: CommandOptions): void {
    if (options !== undefined) return super.write(values, offset, options);
    const { storage, element } = this.region.checkAndSettle('write');
    waitUntilUsable([hostRead(values)]);
    const bytes = encodeElements('write', element, values);
    const range = this.region.range('write', offset, bytes.byteLength / element.size);
    uint8ViewOf(byteRange(storage.mirrorForWriting(), ...range)).set(uint8ViewOf(bytes));
    this.#markWrittenOnHost('write', ...range);
  }

  /**
   * Calls `change` with an array over the up-to-date host copy, to read or modify in place, and returns what `change`
   * returns. `change` must be synchronous, and must not use the `CLArray` itself. Do not keep or transfer the view:
   * later changes to it are not tracked.
   *
   * @example
   * ```ts
   * x.edit((view) => void view.reverse());
   * ```
   */
  edit<R>(change: (view: T) => R): R {
    if (typeof change !== 'function') throw invalid("edit's argument", 'a function', change);
    this.#upToDateView('edit');
    return editMirror(this.region, change as (view: HostArray) => R);
  }

  /**
   * A `CLArray` over `length` elements of this one from `start`; by default, to the end. The two share their data. The
   * start must be at a multiple of `cl.device.baseAlignment` bytes.
   */
  override subBuffer(start: number, length?: number): CLArray<T> {
    return new CLArray(this.region.subRegion(start, length));
  }

  /** Iterates over the elements, as `get` returns them. */
  *[Symbol.iterator](): Iterator<ElementOf<T>> {
    for (let index = 0; index < this.length; index++) yield this.get(index);
  }

  /** @internal */
  protected override printedState(): string[] {
    const { storage, start, end, element } = this.region;
    const { mirror, memory, deviceNewer, hostNewer } = storage.contents;
    if (deviceNewer.intersects(start, end)) return ['newer on the device', 'read() gives its values'];
    let place = 'on the host';
    if (memory) place = hostNewer.intersects(start, end) ? 'newer on the host' : 'on both sides';
    return [place, firstValues(element.over(byteRange(mirror!, start, end)))];
  }

  #markWrittenOnHost(where: string, start: number, end: number): void {
    const { storage } = this.region;
    storage.wroteOnHost(start, end);
    // Too many separate ranges to upload one by one: bring the whole host copy up to date, so that they merge into one.
    if (!storage.isScattered) return;
    this.#updateHostCopy(where, [0, storage.byteLength]);
    storage.wroteOnHost(start, end);
  }

  #updateHostCopy(where: string, range: Range, options?: CommandOptions): void {
    const { storage } = this.region.checkAndSettle(where);
    storage.waitForResults(...range);
    this.run(where, options, (submission) => storage.updateMirror(submission, ...range));
  }

  /** The host copy, brought up to date. */
  #upToDateView(where: string): HostArray {
    const { storage, start, end, element } = this.region.checkAndSettle(where);
    const { mirror, deviceNewer } = storage.contents;
    if (deviceNewer.intersects(start, end)) this.#updateHostCopy(where, [start, end]);
    // After a swap(), the storage has a different host copy.
    if (mirror !== this.#mirror) {
      this.#view = element.over(byteRange(mirror!, start, end));
      this.#mirror = mirror;
    }
    return this.#view;
  }
}
