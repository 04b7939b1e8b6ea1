interface Outstanding {
  readonly queue: { readonly outOfOrder: boolean };
  state(): number;
  retain(): unknown;
  release(): void;
}

interface Guarded {
  readonly timeout: number | undefined;
  isLost(): boolean;
  lose(cause: string, advice: string): void;
}

/** Tells a device that is working through its commands from one that has stopped or gone. */
export class Watchdog {
  private readonly outstanding = new Map<Outstanding['queue'], Set<Outstanding>>();
  /** When a wait first found the device busy, since it last finished a command. */
  private stalledSince: number | undefined;

  constructor(private readonly context: Guarded) {}

  /** Every command counts, so that a wait behind many short ones is not taken for a stall. */
  track(event: Outstanding): void {
    this.review();
    event.retain();
    this.outstanding.set(event.queue, (this.outstanding.get(event.queue) ?? new Set<Outstanding>()).add(event));
  }

  /** Comes before anything new is waited for: time in which the device had no work does not count. */
  review(): void {
    this.forgetFinished();
    if (this.outstanding.size === 0) this.stalledSince = undefined;
  }

  /** For a wait that has found its command pending. Says whether the device is lost. */
  givesUp(): boolean {
    const { context } = this;
    this.forgetFinished();
    const now = performance.now();
    const stalled = now - (this.stalledSince ??= now);
    if (stalled > (context.timeout ?? Infinity)) {
      context.lose(
        `it finished no command within the timeout of ${context.timeout} ms`,
        'Look for an endless loop in the kernel, or raise "timeout".',
      );
    }
    return context.isLost();
  }

  private forgetFinished(): void {
    for (const [queue, events] of this.outstanding) {
      for (const event of events) {
        if (event.state() <= 0) {
          events.delete(event);
          event.release();
          this.stalledSince = undefined;
        } else if (!queue.outOfOrder) break;
      }
      if (events.size === 0) this.outstanding.delete(queue);
    }
  }
}
