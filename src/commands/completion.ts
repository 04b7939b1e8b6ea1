import { keepForGood } from '../opencl/Resource';
import { DriverError } from '../opencl/status';
import type { DriverEvent, EventQueue } from './DriverEvent';
import { Waiter } from './Waiter';

/**
 * The one place where work completes: results reach host arrays, memory is freed, and promises settle. Every wait ends with
 * `completeFinishedWork`, and so does the event loop's polling. Completing work never starts a call.
 */

/** How much of a queue is taken, for each kind of call. `admission.ts` has the weights and the limits. */
export type Load = Record<'blocking' | 'async' | 'cancellable', number>;

const noLoad = (): Load => ({ blocking: 0, async: 0, cancellable: 0 });

/** Runs when work ends. `failed` says whether one of its commands did. What it throws becomes the call's error. */
export type Cleanup = (failed: boolean) => void;

interface Queue extends EventQueue {
  marker(): DriverEvent | number;
  drain(): number;
}

/** Runs all of `cleanups`, and returns the first error. */
export function runCleanups(cleanups: readonly Cleanup[], failed: boolean): unknown {
  let first: unknown;
  for (const cleanup of cleanups) {
    try {
      cleanup(failed);
    } catch (error) {
      first ??= error;
    }
  }
  return first;
}

/** Commands on one queue that complete together: those of one call, or a batch of calls that needed no events. */
export class DeviceWork {
  isDone = false;
  /** Whether the event loop watches for its end. */
  isWatched = false;
  /** Empty only while it is being queued, or is an open batch. */
  readonly events: DriverEvent[] = [];
  readonly load = noLoad();
  cleanups: Cleanup[] = [];
  /** Whether its commands use host memory, which must not go back to the user before they end. */
  usesHostMemory = false;
  /** Gets the error, if there is one. Without this, the next wait on the queue throws it. */
  onDone: ((error: unknown) => void) | undefined;
  private kept: unknown[] = [];
  private finishedEvents = 0;
  private failure: Error | undefined;

  constructor(
    readonly inFlight: InFlight,
    readonly queue = inFlight.queue,
  ) {}

  /** What a later command must wait for, unless the work is done. */
  get lastEvent(): DriverEvent | undefined {
    this.inFlight.closeIfBatch(this);
    return this.isDone ? undefined : this.events.at(-1);
  }

  /** Keeps `value` from the collector until the work is done. */
  keepAlive(value: unknown): void {
    this.kept.push(value);
  }

  /** Has the event loop complete it, and keeps the process alive until then. */
  watch(): void {
    if (!this.isWatched && !this.isDone) this.inFlight.watchedCount++;
    this.isWatched = true;
    waiter.start();
  }

  /** Blocks until it is done. It never throws. */
  wait(): void {
    if (this.isDone) return;
    const last = this.events.at(-1);
    const status = last?.wait();
    if (status !== 0) {
      this.poll();
      if (status) this.fail('clWaitForEvents', status);
      // An open batch has no event, and a wait that failed may not have waited.
      this.queue.drain();
    }
    completeFinishedWork();
    if (!this.isDone) this.poll();
    this.complete();
  }

  /** `wait`, for a caller that needs the results. */
  finish(): void {
    this.wait();
    this.inFlight.throwUnreportedFailure();
    if (this.failure) throw this.failure;
  }

  fail(call: string, status: number): void {
    if (!this.isDone) this.failure ??= new DriverError(call, status);
  }

  /** Whether all its commands have ended. */
  poll(): boolean {
    for (; !this.isDone && this.finishedEvents < this.events.length; this.finishedEvents++) {
      const event = this.events[this.finishedEvents]!;
      const state = event.state();
      // A driver may update an event's state only after that of a later one.
      if (state > 0 && (event === this.events.at(-1) || this.events.at(-1)!.state() > 0)) return false;
      this.queue.context.noteProgress();
      if (state >= 0) continue;
      this.fail(event.call, state);
      // The query may be what failed, while the command still uses host memory.
      event.wait();
    }
    return true;
  }

  complete(): void {
    if (this.isDone) return;
    this.isDone = true;
    const { inFlight, cleanups, onDone } = this;
    const { lost } = this.queue.context;
    this.failure = lost ?? this.failure;
    if (lost) keepForGood([this.kept, cleanups]);
    inFlight.remove(this);
    for (const event of this.events.splice(0)) event.release();
    [this.kept, this.cleanups, this.onDone] = [[], [], undefined];
    const cleanupError = runCleanups(cleanups, this.failure !== undefined);
    if (onDone) onDone(this.failure ?? cleanupError);
    else inFlight.unreportedFailure ??= this.failure;
  }
}

/** One queue's unfinished work, oldest first. */
export class InFlight {
  readonly load = noLoad();
  watchedCount = 0;
  unreportedFailure: Error | undefined;
  works: DeviceWork[] = [];
  /** Events cost time, so calls that need none share this work. It gets an event only when something needs one. */
  openBatch: DeviceWork | undefined;

  constructor(readonly queue: Queue) {}

  get batch(): DeviceWork {
    if (this.openBatch) return this.openBatch;
    busy.add(this);
    // Its failure is reported by the wait or the later work that ends it.
    return (this.openBatch = Object.assign(new DeviceWork(this), { onDone: () => undefined }));
  }

  add(work: DeviceWork): void {
    this.works.push(work);
    busy.add(this);
  }

  /** Takes back the room that `work` took. It leaves `works` at the next poll. */
  remove(work: DeviceWork): void {
    this.load.blocking -= work.load.blocking;
    this.load.async -= work.load.async;
    this.load.cancellable -= work.load.cancellable;
    if (work.isWatched) this.watchedCount--;
  }

  /** Ends the open batch with a later command's event. */
  closeBatchWith(event: DriverEvent): void {
    const batch = this.openBatch;
    if (!batch) return;
    this.openBatch = undefined;
    batch.events.push(event.retain());
    this.add(batch);
  }

  /** If `work` is the open batch, ends it with a marker. */
  closeIfBatch(work: DeviceWork): void {
    if (work !== this.openBatch) return;
    const marker = this.queue.marker();
    if (typeof marker === 'number') return void this.queue.drain();
    this.closeBatchWith(marker);
    marker.release();
  }

  /** All commands so far have ended, and `status` is what the wait for them gave. */
  noteDrained(status: number): void {
    const batch = this.openBatch;
    this.openBatch = undefined;
    if (status !== 0) batch?.fail('clFinish', status);
    completeFinishedWork();
    batch?.complete();
  }

  throwUnreportedFailure(): void {
    const failure = this.unreportedFailure;
    this.unreportedFailure = undefined;
    if (failure) throw failure;
  }

  /** Completes the work that has ended, and says whether there was any. */
  poll(): boolean {
    if (this.openBatch?.isWatched) this.closeIfBatch(this.openBatch);
    let ended = 0;
    for (const work of this.works) {
      if (work.poll()) {
        work.complete();
        ended++;
      } else if (!this.queue.outOfOrder) break;
    }
    if (ended > 0 && this.queue.outOfOrder) this.works = this.works.filter(({ isDone }) => !isDone);
    else if (ended > 0) this.works.splice(0, ended);
    if (this.works.length === 0 && !this.openBatch) busy.delete(this);
    return ended > 0;
  }
}

const busy = new Set<InFlight>();
let isCompleting = false;

/** Completes all work that has ended, on every queue, without blocking. */
export function completeFinishedWork(): void {
  if (isCompleting) return;
  isCompleting = true;
  try {
    // Work that ends during a pass may have waited for work on a queue that the pass has already looked at.
    for (let hasChanged = true; hasChanged;) {
      hasChanged = false;
      for (const inFlight of busy) if (inFlight.poll()) hasChanged = true;
      if (hasChanged) continue;
      for (const { queue, watchedCount } of busy)
        if (watchedCount > 0 && queue.context.mayBeAbandoned && queue.context.hasTimedOut()) hasChanged = true;
    }
  } finally {
    isCompleting = false;
  }
}

const oldestWatchedEvent = ({ watchedCount, works }: InFlight): DriverEvent | never[] =>
  (watchedCount > 0 && works.find((work) => work.isWatched)?.lastEvent) || [];
const waiter = new Waiter(completeFinishedWork, () => [...busy].flatMap(oldestWatchedEvent));
