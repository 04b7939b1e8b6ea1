import type { DriverEvent } from './DriverEvent';

/** The commands that last touched one allocation, so that commands on other queues can wait for them. */
export class Hazards {
  private write: DriverEvent | undefined;
  private reads: DriverEvent[] = [];
  private pruneAt = 32;

  /** Adds what a command must wait for: the last write, and if it writes, the reads since then. */
  collect(writes: boolean, waits: Set<DriverEvent>): void {
    if (this.write) waits.add(this.write);
    if (writes) for (const read of this.reads) waits.add(read);
  }

  /** Blocks until the last write is done, and with `toWrite`, the reads since then. */
  wait(toWrite: boolean): void {
    for (const event of [this.write ?? [], toWrite ? this.reads : []].flat())
      event.queue.context.check(event.call, event.wait() && event.state());
    if (toWrite) this.clear();
  }

  recordWrite(event: DriverEvent): void {
    event.retain();
    this.clear();
    this.write = event;
  }

  recordRead(event: DriverEvent): void {
    // On an in-order queue the newest read stands for the earlier ones.
    if (!event.queue.outOfOrder) this.dropReads((read) => read.queue === event.queue);
    if (this.reads.length >= this.pruneAt) {
      this.dropReads((read) => read.state() === 0);
      this.pruneAt = 32 + 2 * this.reads.length;
    }
    this.reads.push(event.retain());
  }

  clear(): void {
    this.write?.release();
    this.write = undefined;
    this.dropReads(() => true);
  }

  private dropReads(unneeded: (read: DriverEvent) => boolean): void {
    if (this.reads.length === 0) return;
    this.reads = this.reads.filter((read) => {
      if (!unneeded(read)) return true;
      read.release();
      return false;
    });
  }
}
