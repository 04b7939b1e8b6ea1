/** Measures how much time intervals overlap, such as those of commands on different queues. */
export class Overlap {
  /** The time covered more than once, counted once for each extra interval. */
  time = 0;
  /** With `ends`, the union of the intervals so far, as sorted, disjoint intervals. */
  private starts: number[] = [];
  private ends: number[] = [];

  add(start: number, end: number): void {
    const { starts, ends } = this;
    let first = starts.length;
    while (first > 0 && ends[first - 1]! > start) first--;
    if (first === starts.length) {
      starts.push(start);
      ends.push(end);
      return;
    }
    // The new interval overlaps those from `first` up to but not including `after`. They are merged into one.
    let after = first;
    for (; after < starts.length && starts[after]! < end; after++) {
      this.time += Math.min(end, ends[after]!) - Math.max(start, starts[after]!);
    }
    starts.splice(first, after - first, after > first ? Math.min(start, starts[first]!) : start);
    ends.splice(first, after - first, after > first ? Math.max(end, ends[after - 1]!) : end);
  }

  /** Drops the intervals that end by `time`. The caller promises that no later interval starts before it. */
  forgetBefore(time: number): void {
    const kept = this.ends.findIndex((end) => end > time);
    this.starts = kept < 0 ? [] : this.starts.slice(kept);
    this.ends = kept < 0 ? [] : this.ends.slice(kept);
  }
}
