import type { Row } from './Totals';
import type { ProfileEvent } from './types';

/**
 * A ring buffer of the last `limit` events. It uses parallel arrays, because an object for each event would keep the
 * garbage collector busy. Times are nanoseconds.
 */
export class Timeline {
  private readonly rows: Row[] = [];
  private readonly queues: (string | undefined)[] = [];
  private readonly starts: number[] = [];
  private readonly durations: number[] = [];
  private readonly bytes: number[] = [];
  private next = 0;

  constructor(readonly limit: number) {}

  add(row: Row, queue: string | undefined, start: number, duration: number, bytes: number): void {
    if (this.limit === 0) return;
    const at = this.next;
    this.next = (at + 1) % this.limit;
    this.rows[at] = row;
    this.queues[at] = queue;
    this.starts[at] = start;
    this.durations[at] = duration;
    this.bytes[at] = bytes;
  }

  /** A copy with another limit. If the events do not all fit, it keeps the latest. */
  resized(limit: number): Timeline {
    const timeline = new Timeline(limit);
    for (let step = 0; step < this.rows.length; step++) {
      const at = (this.next + step) % this.rows.length;
      timeline.add(this.rows[at]!, this.queues[at], this.starts[at]!, this.durations[at]!, this.bytes[at]!);
    }
    return timeline;
  }

  events(): ProfileEvent[] {
    const events = this.rows.map(({ kind, name, label }, at) => ({
      kind,
      name,
      label,
      queue: this.queues[at],
      start: this.starts[at]! / 1e6,
      duration: this.durations[at]! / 1e6,
      bytes: this.bytes[at]!,
    }));
    return events.sort((a, b) => a.start - b.start);
  }
}
