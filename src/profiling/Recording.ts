import type { Activity, Recorder } from '../commands/activity';
import type { DriverEvent } from '../commands/DriverEvent';
import { EVENT } from '../opencl/constants';
import { quirksOf } from '../opencl/quirks';
import { Overlap } from './Overlap';
import { Timeline } from './Timeline';
import { type Row, Totals } from './Totals';

/** Finished commands are read in batches of about this many. */
const BATCH = 128;
/** With more unfinished commands than this, recording waits for the oldest, so that memory stays bounded. */
const MAX_PENDING = 16_384;

interface PendingCommand {
  readonly activity: Activity;
  readonly events: readonly DriverEvent[];
  readonly queuedAt: number | undefined;
}

/** All that has been measured since the profile was last reset. Times are nanoseconds since that reset. */
export class Recording implements Recorder {
  readonly totals = new Totals();
  readonly overlap = new Overlap();
  timeline: Timeline;
  deviceTime = 0;

  private pending: PendingCommand[] = [];
  /** Finished commands are read when `pending` reaches this length. */
  private nextReadLength = BATCH;
  private measuredCount = 0;
  /** What to add to a device timestamp to get the time since `origin`. */
  private clockOffset: number | undefined;
  /**
   * When each queue's latest command ended, on the host's clock. It is used only with the quirk `timesOnTwoClocks`,
   * where no single `clockOffset` fits the driver's timestamps.
   */
  private readonly queueEnds = new WeakMap<object, number>();
  private readonly kernelRows = new WeakMap<Activity, Row>();

  /** The timeline holds `keep` events. `origin` is the value of `performance.now()` that times are counted from. */
  constructor(
    keep: number,
    private readonly origin = 0,
  ) {
    this.timeline = new Timeline(keep);
  }

  get needsClock(): boolean {
    return this.clockOffset === undefined;
  }

  record(activity: Activity, events: readonly DriverEvent[], queuedAt: number | undefined): void {
    const count = this.pending.push({ activity, events, queuedAt });
    if (count >= this.nextReadLength) this.read(count > MAX_PENDING ? count / 2 : 0);
  }

  /** Waits for the recorded commands, and reads their times. */
  collect(): void {
    this.read(Infinity);
  }

  /** Releases the recorded commands' events without waiting for them. */
  discard(): void {
    for (const { events } of this.pending.splice(0)) for (const event of events) event.release();
  }

  /** Records host work that ends now. `started` is the value of `performance.now()` when it began. */
  addHostTime(kind: 'build' | 'section', name: string, started: number): Row {
    const duration = Math.round((performance.now() - started) * 1e6);
    const row = this.totals.row(kind, name);
    row.add(duration, 0);
    this.timeline.add(row, undefined, (started - this.origin) * 1e6, duration, 0);
    return row;
  }

  /**
   * Reads the times of pending commands in order. It waits for the first `waitCount`, and then stops at an unfinished
   * one.
   */
  private read(waitCount: number): void {
    const { pending } = this;
    let done = 0;
    for (; done < pending.length; done++) {
      const { events } = pending[done]!;
      const last = events[events.length - 1]!;
      if (last.state() > 0) {
        if (done >= waitCount) break;
        // Every wait puts this thread to sleep, so wait once for a late command that covers the earlier ones.
        const furthest = pending[Math.min(Math.floor(waitCount), pending.length - 1)]!.events[0]!;
        if (furthest.queue === last.queue) furthest.wait();
        last.wait();
      }
      this.measure(pending[done]!);
      for (const event of events) event.release();
    }
    if (done > 0) this.pending = pending.slice(done);
    this.nextReadLength = this.pending.length + BATCH;
  }

  private measure({ activity, events, queuedAt }: PendingCommand): void {
    const first = events[0]!;
    if (quirksOf(first.queue.context.device).timesOnTwoClocks)
      return this.measureOnHostClock(activity, events, queuedAt!);
    if (this.clockOffset === undefined) {
      const queued = first.time(EVENT.PROFILING_QUEUED);
      if (queued !== undefined && queuedAt !== undefined)
        this.clockOffset = Math.round((queuedAt - this.origin) * 1e6) - queued;
    }
    let start: number | undefined;
    let duration = 0;
    for (const event of events) {
      const from = event.time(EVENT.PROFILING_START);
      const to = event.time(EVENT.PROFILING_END);
      if (from === undefined || to === undefined) continue; // The command failed.
      start ??= from;
      duration += Math.max(0, to - from);
      this.overlap.add(from, Math.max(from, to));
    }
    if (start === undefined) return;
    // Bound the overlap's memory: no later command can start before this one was queued.
    if (++this.measuredCount % 1024 === 0) this.overlap.forgetBefore(first.time(EVENT.PROFILING_QUEUED) ?? start);
    this.add(activity, first.queue.name, start + (this.clockOffset ?? -start), duration);
  }

  /**
   * For drivers whose timestamps cannot be compared: takes only durations from the device, and places each command at
   * the earliest time at which its queue could have started it.
   */
  private measureOnHostClock(activity: Activity, events: readonly DriverEvent[], queuedAt: number): void {
    const durations = events.flatMap((event) => {
      const from = event.time(EVENT.PROFILING_START);
      const to = event.time(EVENT.PROFILING_END);
      return from === undefined || to === undefined ? [] : Math.max(0, to - from);
    });
    if (durations.length === 0) return;
    const { queue } = events[0]!;
    const duration = durations.reduce((sum, each) => sum + each);
    const start = Math.max(Math.round((queuedAt - this.origin) * 1e6), this.queueEnds.get(queue) ?? 0);
    this.queueEnds.set(queue, start + duration);
    this.add(activity, queue.name, start, duration);
  }

  private add(activity: Activity, queue: string, start: number, duration: number): void {
    const bytes = activity.kind === 'kernel' ? 0 : activity.bytes;
    const row = this.rowOf(activity);
    row.add(duration, bytes);
    this.deviceTime += duration;
    this.timeline.add(row, queue, start, duration, bytes);
  }

  private rowOf(activity: Activity): Row {
    if (activity.kind !== 'kernel') return this.totals.row(activity.kind, activity.name);
    let row = this.kernelRows.get(activity);
    if (row) return row;
    row = this.totals.row('kernel', activity.name, activity.file, activity.label);
    row.localMemorySize = Math.max(row.localMemorySize, activity.localMemorySize);
    row.privateMemorySize = Math.max(row.privateMemorySize, activity.privateMemorySize);
    row.preferredMultiple = activity.preferredMultiple;
    this.kernelRows.set(activity, row);
    return row;
  }
}
