/** Byte offsets from `start` up to, but not including, `end`. */
export type Range = readonly [start: number, end: number];

/** From this many ranges on, additions are collected and merged in batches. */
const BATCH_THRESHOLD = 1024;

/** A set of byte offsets, stored as sorted ranges that neither overlap nor touch. */
export class Ranges {
  private sorted: Range[] = [];
  /** Additions that are not merged into `sorted` yet. Inserting each into a large set would take quadratic time. */
  private unsorted: Range[] = [];

  private get ranges(): Range[] {
    if (this.unsorted.length > 0) this.merge();
    return this.sorted;
  }

  get count(): number {
    return this.ranges.length;
  }

  get isEmpty(): boolean {
    return this.sorted.length === 0;
  }

  intersects(start: number, end: number): boolean {
    if (this.isEmpty) return false;
    const range = this.ranges[this.firstEndingAfter(start)];
    return range !== undefined && range[0] < end && start < end;
  }

  /** The parts of the set that lie between `start` and `end`. */
  within(start: number, end: number): Range[] {
    const parts: Range[] = [];
    for (let at = this.firstEndingAfter(start); start < end && (this.ranges[at]?.[0] ?? end) < end; at++) {
      parts.push([Math.max(start, this.ranges[at]![0]), Math.min(end, this.ranges[at]![1])]);
    }
    return parts;
  }

  /** The parts between `start` and `end` that are not in the set. */
  gapsWithin(start: number, end: number): Range[] {
    const edges = [start, ...this.within(start, end).flat(), end];
    return edges.flatMap((edge, at): Range[] =>
      at % 2 === 0 && edge < edges[at + 1]! ? [[edge, edges[at + 1]!]] : [],
    );
  }

  add(start: number, end: number): void {
    const first = this.sorted[0];
    if (start >= end || (first && first[0] <= start && end <= first[1])) return;
    if (this.sorted.length < BATCH_THRESHOLD) return this.insert(start, end);
    this.unsorted.push([start, end]);
    if (this.unsorted.length > this.sorted.length) this.merge();
  }

  private merge(): void {
    const added = this.unsorted.splice(0);
    if (added.length < 16) return added.forEach((range) => this.insert(...range));
    const all = this.sorted.concat(added).sort((a, b) => a[0] - b[0]);
    this.sorted = [];
    for (const range of all) this.insert(...range);
  }

  private insert(start: number, end: number): void {
    const first = this.firstEndingAfter(start - 1);
    let after = first;
    for (; after < this.ranges.length && this.ranges[after]![0] <= end; after++) {
      start = Math.min(start, this.ranges[after]![0]);
      end = Math.max(end, this.ranges[after]![1]);
    }
    this.ranges.splice(first, after - first, [start, end]);
  }

  /** Adds a range and fills every gap, so that the set becomes a single range. */
  cover(start: number, end: number): void {
    if (start < end)
      this.add(Math.min(start, this.ranges[0]?.[0] ?? start), Math.max(end, this.ranges.at(-1)?.[1] ?? end));
  }

  remove(start: number, end: number): void {
    if (!this.intersects(start, end)) return;
    if (start <= this.sorted[0]![0] && this.sorted.at(-1)![1] <= end) {
      this.sorted = [];
      return;
    }
    const first = this.firstEndingAfter(start);
    const count = this.within(start, end).length;
    const rest: Range[] = [
      [this.ranges[first]![0], start],
      [end, this.ranges[first + count - 1]![1]],
    ];
    this.ranges.splice(first, count, ...rest.filter(([from, to]) => from < to));
  }

  /** The index of the first range that ends after `position`, by binary search. */
  private firstEndingAfter(position: number): number {
    let low = 0;
    let high = this.ranges.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.ranges[middle]![1] > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
