import { types } from 'node:util';
import { powerOfTwoAtLeast } from '../layout/arithmetic';
import { isDetached } from '../layout/bytes';
import { StructArray } from '../layout/struct';
import { addressOf } from '../opencl/library';

/** A range of bytes in an `ArrayBuffer`, with `end` excluded. A whole plain array is the range from 0 to 1. */
export interface HostRange {
  readonly memory: object;
  readonly start: number;
  readonly end: number;
}

/**
 * The `memory` of every range in a `SharedArrayBuffer`. Two such buffers can be views of the same memory, so their
 * ranges are compared by absolute address.
 */
const SHARED_MEMORY = {};
/** How deep arrays are looked for inside rows and struct values. */
const MAX_DEPTH = 8;
/** `supersede` merges the overlapping ranges when they have more owners than this. */
const MAX_UNMERGED_OWNERS = 16;

function rangeOfBytes(bytes: ArrayBufferView | ArrayBufferLike): HostRange[] {
  if (isDetached(bytes) || bytes.byteLength === 0) return [];
  const view = ArrayBuffer.isView(bytes) ? bytes : new DataView(bytes);
  const isShared = types.isSharedArrayBuffer(view.buffer);
  const start = isShared ? addressOf(view) : view.byteOffset;
  return [{ memory: isShared ? SHARED_MEMORY : view.buffer, start, end: start + view.byteLength }];
}

/** The memory that a host value occupies, including arrays nested in its rows or fields. */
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
 * A set of ranges, each with its owners, that can be searched for overlaps.
 *
 * There is one grid for each power-of-two cell size. A range goes in the finest grid whose cells are at least as long
 * as the range, in the cell where it starts. So in each grid, a search needs only the cells that it touches and the
 * cell before them.
 */
export class RangeIndex<T> {
  /** By cell size, a power of two, and then by the cell's number. */
  private readonly grids = new Map<number, Map<number, Cell<T>>>();

  /** Adds a range for `owner`. Returns a function that removes it again. */
  add(start: number, end: number, owner: T): () => void {
    const [size, number, key] = gridPositionOf(start, end);
    const grid = getOrCreate(this.grids, size, () => new Map<number, Cell<T>>());
    const cell = getOrCreate(grid, number, (): Cell<T> => new Map());
    const entry = getOrCreate(cell, key, () => ({ start, end, owners: new Set<T>() }));
    entry.owners.add(owner);
    return () => {
      if (entry.owners.delete(owner) && entry.owners.size === 0) this.remove(entry);
    };
  }

  /** Appends to `found` the owners of all ranges that overlap the given range. */
  collect(start: number, end: number, found: T[]): void {
    for (const { owners } of this.overlapping(start, end)) for (const owner of owners) found.push(owner);
  }

  /**
   * Removes the entries that `owner` makes redundant. `owner` must outlast the owners of all overlapping ranges.
   *
   * If those owners are many, their ranges are merged into one range for `owner`, and the result is a function that
   * removes the merged range. Otherwise, if `removesCovered` is set, the ranges inside the given range are removed.
   */
  supersede(start: number, end: number, owner: T, removesCovered: boolean): (() => void) | undefined {
    const entries = this.overlapping(start, end);
    const shouldMerge = entries.reduce((count, { owners }) => count + owners.size, 0) > MAX_UNMERGED_OWNERS;
    for (const entry of entries)
      if (shouldMerge || (removesCovered && start <= entry.start && entry.end <= end)) this.remove(entry);
    if (!shouldMerge) return undefined;
    for (const entry of entries) {
      start = Math.min(start, entry.start);
      end = Math.max(end, entry.end);
    }
    return this.add(start, end, owner);
  }

  private overlapping(start: number, end: number): Entry<T>[] {
    const found: Entry<T>[] = [];
    const search = (cell: Cell<T> | undefined): void =>
      cell?.forEach((entry) => {
        if (entry.start < end && start < entry.end) found.push(entry);
      });
    for (const [size, grid] of this.grids) {
      const first = Math.floor(start / size) - 1;
      const last = Math.floor((end - 1) / size);
      // If the range spans more cells than are occupied, visiting the occupied cells is quicker.
      if (last - first >= grid.size) grid.forEach(search);
      else for (let number = first; number <= last; number++) search(grid.get(number));
    }
    return found;
  }

  private remove({ start, end, owners }: Entry<T>): void {
    const [size, number, key] = gridPositionOf(start, end);
    const grid = this.grids.get(size)!;
    owners.clear();
    grid.get(number)!.delete(key);
    if (grid.get(number)!.size === 0) grid.delete(number);
    if (grid.size === 0) this.grids.delete(size);
  }
}

function gridPositionOf(start: number, end: number): [cellSize: number, cellNumber: number, key: string] {
  const size = powerOfTwoAtLeast(end - start);
  return [size, Math.floor(start / size), `${start} ${end}`];
}

function getOrCreate<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}
