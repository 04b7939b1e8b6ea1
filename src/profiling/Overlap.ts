/** Measures how much intervals overlap, keeping only those that a later one could still touch. */
export class Overlap {
  /** The time covered more than once, counted once for each extra interval. */
  time = 0;
  /** Sorted and apart. */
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
    let after = first;
    for (; after < starts.length && starts[after]! < end; after++) {
      this.time += Math.min(end, ends[after]!) - Math.max(start, starts[after]!);
    }
    starts.splice(first, after - first, after > first ? Math.min(start, starts[first]!) : start);
    ends.splice(first, after - first, after > first ? Math.max(end, ends[after - 1]!) : end);
  }

  /** No later interval will start before `time`. */
  forgetBefore(time: number): void {
    const kept = this.ends.findIndex((end) => end > time);
    this.starts = kept < 0 ? [] : this.starts.slice(kept);
    this.ends = kept < 0 ? [] : this.ends.slice(kept);
  }
}
