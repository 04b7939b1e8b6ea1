import { waitUntilUsable } from '../commands/Call';
import type { CommandOptions } from '../commands/CLQueue';
import { reading } from '../commands/tracker';
import { checkIndex, invalid } from '../errors/checks';
import { Mismatch } from '../errors/Mismatch';
import { byteRange, uint8ViewOf } from '../layout/bytes';
import { type ElementInput, type ElementOf, encodeElements, type HostArray } from '../layout/elements';
import { firstValues } from '../layout/firstValues';
import { toScalar } from '../layout/scalars';
import { StructArray, type StructInput } from '../layout/struct';
import { CLBuffer, type SameKind, type Values } from './CLBuffer';
import { readTarget } from './storage/access';
import { editMirror } from './storage/editing';
import type { Range } from './storage/Ranges';

/** An array that lives on both sides, and moves its data only when the side that needs it is out of date. */
export class CLArray<T extends HostArray = HostArray> extends CLBuffer<T> implements Iterable<ElementOf<T>> {
  /** @internal The bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLArray';
  #mirror: ArrayBufferView | undefined;
  #view!: HostArray;

  /** Whether the host has written to it since it last went to the device. */
  isHostDirty(): boolean {
    const { storage, start, end } = this.region.current('isHostDirty');
    return storage.contents.hostNewer.intersects(start, end);
  }

  get(index: number): ElementOf<T> {
    checkIndex('get', index, this.length);
    const view = this.#current('get');
    return (view instanceof StructArray ? view.get(index) : view[index]) as ElementOf<T>;
  }

  set(index: number, value: ElementInput<T>): void {
    checkIndex('set', index, this.length);
    const view = this.#current('set');
    const { storage, element, start } = this.region;
    if (typeof value === 'object') waitUntilUsable([reading(value)]);
    storage.mirrorForWriting();
    try {
      if (view instanceof StructArray) view.set(index, value as StructInput<never>);
      else view[index] = toScalar(element.scalar!, value);
    } catch (error) {
      throw Mismatch.at('set', error);
    }
    this.#wrote('set', start + index * element.size, start + (index + 1) * element.size);
  }

  override read<Into extends T | SameKind<T>>(into: Into, offset?: number, options?: CommandOptions): Into;
  override read(offset?: number, count?: number, options?: CommandOptions): T;
  override read(first?: unknown, second?: number, options?: CommandOptions): HostArray {
    this.#pull('read', readTarget('read', this.region, first, second).range, options);
    return super.read(first as number, second);
  }

  /** Replaces elements from `offset` on. With no options, they go to the device when it next needs them. */
  override write(values: Values<T>, offset?: number, options?: CommandOptions): void {
    if (options !== undefined) return super.write(values, offset, options);
    const { storage, element } = this.region.current('write');
    waitUntilUsable([reading(values)]);
    const bytes = encodeElements('write', element, values);
    const range = this.region.range('write', offset, bytes.byteLength / element.size);
    uint8ViewOf(byteRange(storage.mirrorForWriting(), ...range)).set(uint8ViewOf(bytes));
    this.#wrote('write', ...range);
  }

  /** Lets `change` work on the current data in place. Use the view only inside it. */
  edit<R>(change: (view: T) => R): R {
    if (typeof change !== 'function') throw invalid("edit's argument", 'a function', change);
    this.#current('edit');
    return editMirror(this.region, change as (view: HostArray) => R);
  }

  override subBuffer(start: number, length?: number): CLArray<T> {
    return new CLArray(this.region.part(start, length));
  }

  *[Symbol.iterator](): Iterator<ElementOf<T>> {
    for (let index = 0; index < this.length; index++) yield this.get(index);
  }

  /** @internal */
  protected override printedState(): string[] {
    const { storage, start, end, element } = this.region;
    const { mirror, memory, deviceNewer, hostNewer } = storage.contents;
    if (deviceNewer.intersects(start, end)) return ['newer on the device', 'read() gives its values'];
    const place = !memory ? 'on the host' : hostNewer.intersects(start, end) ? 'newer on the host' : 'on both sides';
    return [place, firstValues(element.over(byteRange(mirror!, start, end)))];
  }

  #wrote(where: string, start: number, end: number): void {
    const { storage } = this.region;
    storage.wroteOnHost(start, end);
    // Once all of the host copy is current, any number of writes go up as one transfer.
    if (!storage.isScattered) return;
    this.#pull(where, [0, storage.byteLength]);
    storage.wroteOnHost(start, end);
  }

  #pull(where: string, range: Range, options?: CommandOptions): void {
    const { storage } = this.region.current(where);
    storage.waitForResults(...range);
    this.run(where, options, (submission) => storage.pull(submission, ...range));
  }

  /** The host copy, brought up to date. */
  #current(where: string): HostArray {
    const { storage, start, end, element } = this.region.current(where);
    const { mirror, deviceNewer } = storage.contents;
    if (deviceNewer.intersects(start, end)) this.#pull(where, [start, end]);
    // A swap gives the storage another mirror.
    if (mirror !== this.#mirror) [this.#mirror, this.#view] = [mirror, element.over(byteRange(mirror!, start, end))];
    return this.#view;
  }
}
