import { types } from 'node:util';
import { powerOfTwoAtLeast } from '../layout/arithmetic';
import { isGone } from '../layout/bytes';
import { StructArray } from '../layout/struct';
import { addressOf } from '../opencl/library';

/** Bytes of an `ArrayBuffer`, or the whole of a plain array. */
export interface HostRange {
  readonly memory: object;
  readonly start: number;
  readonly end: number;
}

/** Several objects can stand for one shared memory, so all shared memory counts as one, and is told apart by address. */
const SHARED = {};
/** How deep arrays are looked for inside rows and struct values. */
const MAX_DEPTH = 8;
const FEW_OWNERS = 16;

function rangeOfBytes(bytes: ArrayBufferView | ArrayBufferLike): HostRange[] {
  if (isGone(bytes) || bytes.byteLength === 0) return [];
  const view = ArrayBuffer.isView(bytes) ? bytes : new DataView(bytes);
  const isShared = types.isSharedArrayBuffer(view.buffer);
  const start = isShared ? addressOf(view) : view.byteOffset;
  return [{ memory: isShared ? SHARED : view.buffer, start, end: start + view.byteLength }];
}

/** The memory that a host value is made of. */
export function hostRangesOf(value: unknown, depth = 0, seen?: Set<object>): HostRange[] {
  if (typeof value !== 'object' || value === null) return [];
  if (value instanceof StructArray) return rangeOfBytes(value.bytes);
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return rangeOfBytes(value);
  const own = Array.isArray(value) ? [{ memory: value, start: 0, end: 1 }] : [];
  if (depth === MAX_DEPTH || seen?.has(value) || (Array.isArray(value) && typeof value[0] !== 'object')) return own;
  const visited = (seen ?? new Set()).add(value);
  return [...own, ...Object.values(value).flatMap((part) => hostRangesOf(part, depth + 1, visited))];
}

type Entry<T> = Pick<HostRange, 'start' | 'end'> & { readonly owners: Set<T> };
/** The entries that start in one cell, by their start and end. */
type Cell<T> = Map<string, Entry<T>>;

/**
 * Ranges with owners, searchable by overlap. Each range is filed in a grid whose cells are at least as long as the range, under
 * the cell where it starts. A search then looks, in each grid, only at the cells that it touches and the one before.
 */
export class RangeIndex<T> {
  /** By cell size, a power of two, and then by the cell's number. */
  private readonly grids = new Map<number, Map<number, Cell<T>>>();

  /** Returns what takes the owner out again. */
  add(start: number, end: number, owner: T): () => void {
    const [size, number, key] = placeOf(start, end);
    const grid = valueIn(this.grids, size, () => new Map<number, Cell<T>>());
    const cell = valueIn(grid, number, (): Cell<T> => new Map());
    const entry = valueIn(cell, key, () => ({ start, end, owners: new Set<T>() }));
    entry.owners.add(owner);
    return () => {
      if (entry.owners.delete(owner) && entry.owners.size === 0) this.remove(entry);
    };
  }

  /** Appends the owners of all ranges that overlap this one. */
  collect(start: number, end: number, found: T[]): void {
    for (const { owners } of this.overlapping(start, end)) for (const owner of owners) found.push(owner);
  }

  /**
   * For an `owner` that outlasts those of all overlapping ranges. If they are many, it takes them over as one range, and this
   * returns what takes that out again. Otherwise, with `covers`, those that lie within the given range go.
   */
  supersede(start: number, end: number, owner: T, covers: boolean): (() => void) | undefined {
    const entries = this.overlapping(start, end);
    const areMany = entries.reduce((count, { owners }) => count + owners.size, 0) > FEW_OWNERS;
    for (const entry of entries)
      if (areMany || (covers && start <= entry.start && entry.end <= end)) this.remove(entry);
    if (!areMany) return undefined;
    for (const entry of entries) [start, end] = [Math.min(start, entry.start), Math.max(end, entry.end)];
    return this.add(start, end, owner);
  }

  private overlapping(start: number, end: number): Entry<T>[] {
    const found: Entry<T>[] = [];
    const search = (cell: Cell<T> | undefined): void =>
      cell?.forEach((entry) => entry.start < end && start < entry.end && found.push(entry));
    for (const [size, grid] of this.grids) {
      const [first, last] = [Math.floor(start / size) - 1, Math.floor((end - 1) / size)];
      if (last - first >= grid.size) grid.forEach(search);
      else for (let number = first; number <= last; number++) search(grid.get(number));
    }
    return found;
  }

  private remove({ start, end, owners }: Entry<T>): void {
    const [size, number, key] = placeOf(start, end);
    const grid = this.grids.get(size)!;
    owners.clear();
    grid.get(number)!.delete(key);
    if (grid.get(number)!.size === 0) grid.delete(number);
    if (grid.size === 0) this.grids.delete(size);
  }
}

function placeOf(start: number, end: number): [cellSize: number, cellNumber: number, key: string] {
  const size = powerOfTwoAtLeast(end - start);
  return [size, Math.floor(start / size), `${start} ${end}`];
}

function valueIn<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}
