import { keepAliveForever } from '../opencl/Resource';
import { DriverError } from '../opencl/status';
import type { DriverEvent, EventQueue } from './DriverEvent';
import { Waiter } from './Waiter';

/**
 * The one place where work completes: results reach host arrays, memory is freed, and promises settle. Every blocking
 * wait ends by calling `completeFinishedWork`, and the event loop polls it too. Completing work never starts a call.
 */

/** The total weight of unfinished calls, for each kind of call. `admission.ts` has the weights and the limits. */
export type Load = Record<'blocking' | 'async' | 'cancellable', number>;

const zeroLoad = (): Load => ({ blocking: 0, async: 0, cancellable: 0 });

/** Runs when work ends. `failed` says whether any command failed. An error that it throws becomes the call's error. */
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
  /** Whether the event loop polls for the end of this work. See `watch`. */
  isWatched = false;
  /** The commands' events. Unfinished work has none only while it is being enqueued, or while it is an open batch. */
  readonly events: DriverEvent[] = [];
  readonly load = zeroLoad();
  cleanups: Cleanup[] = [];
  /** Whether the commands use host memory, which must not go back to the user before they end. */
  usesHostMemory = false;
  /**
   * Called at completion, with the error if there is one. If it is unset, the next wait on the queue throws the error.
   */
  onDone: ((error: unknown) => void) | undefined;
  private keptAlive: unknown[] = [];
  private finishedEvents = 0;
  private failure: Error | undefined;

  constructor(
    readonly inFlight: InFlight,
    readonly queue = inFlight.queue,
  ) {}

  /** The event that a later command must wait for, or undefined if the work is done. This closes an open batch. */
  get lastEvent(): DriverEvent | undefined {
    this.inFlight.closeIfBatch(this);
    return this.isDone ? undefined : this.events.at(-1);
  }

  /** Keeps `value` from being garbage-collected until the work is done. */
  keepAlive(value: unknown): void {
    this.keptAlive.push(value);
  }

  /** Makes the event loop complete this work when it ends, and keeps the process alive until then. */
  watch(): void {
    if (!this.isWatched && !this.isDone) this.inFlight.watchedCount++;
    this.isWatched = true;
    waiter.start();
  }

  /** Blocks until the work is done. Never throws. */
  wait(): void {
    if (this.isDone) return;
    const last = this.events.at(-1);
    const status = last?.wait();
    if (status !== 0) {
      this.poll();
      if (status) this.fail('clWaitForEvents', status);
      // Wait for the whole queue: an open batch has no event, and a failed wait may have returned early.
      this.queue.drain();
    }
    completeFinishedWork();
    if (!this.isDone) this.poll();
    this.complete();
  }

  /** Like `wait`, but throws if this work failed, or if earlier work on the queue failed unreported. */
  finish(): void {
    this.wait();
    this.inFlight.throwUnreportedFailure();
    if (this.failure) throw this.failure;
  }

  fail(call: string, status: number): void {
    if (!this.isDone) this.failure ??= new DriverError(call, status);
  }

  /** Whether all the commands have ended. Records the first failure among them. */
  poll(): boolean {
    for (; !this.isDone && this.finishedEvents < this.events.length; this.finishedEvents++) {
      const event = this.events[this.finishedEvents]!;
      const state = event.state();
      // A driver may update events out of order, so a pending event counts as ended if the last event has ended.
      if (state > 0 && (event === this.events.at(-1) || this.events.at(-1)!.state() > 0)) return false;
      this.queue.context.noteProgress();
      if (state >= 0) continue;
      this.fail(event.call, state);
      // The error may come from the status query itself, while the command is still running and using host memory.
      event.wait();
    }
    return true;
  }

  /** Marks the work as done, releases its events, runs its cleanups and reports the outcome. */
  complete(): void {
    if (this.isDone) return;
    this.isDone = true;
    const { inFlight, cleanups, onDone } = this;
    const { lost } = this.queue.context;
    this.failure = lost ?? this.failure;
    if (lost) keepAliveForever([this.keptAlive, cleanups]);
    inFlight.subtractLoad(this);
    for (const event of this.events.splice(0)) event.release();
    this.keptAlive = [];
    this.cleanups = [];
    this.onDone = undefined;
    const cleanupError = runCleanups(cleanups, this.failure !== undefined);
    if (onDone) onDone(this.failure ?? cleanupError);
    else inFlight.unreportedFailure ??= this.failure;
  }
}

/** One queue's unfinished work, oldest first. */
export class InFlight {
  readonly load = zeroLoad();
  watchedCount = 0;
  /** The first failure of work that had no `onDone`. The next wait on the queue throws it. */
  unreportedFailure: Error | undefined;
  works: DeviceWork[] = [];
  /**
   * Creating events is slow, so consecutive calls that need none share this one `DeviceWork`. The batch is closed, by
   * giving it an event, only when something needs to wait for it.
   */
  openBatch: DeviceWork | undefined;

  constructor(readonly queue: Queue) {}

  /** The open batch. A new one is opened if there is none. */
  get batch(): DeviceWork {
    if (this.openBatch) return this.openBatch;
    busyQueues.add(this);
    this.openBatch = new DeviceWork(this);
    // A batch does not report its own failure: the wait, or the later work whose event closes the batch, does.
    this.openBatch.onDone = () => undefined;
    return this.openBatch;
  }

  add(work: DeviceWork): void {
    this.works.push(work);
    busyQueues.add(this);
  }

  /** Subtracts the load of completed `work` from the queue's. The next `poll` removes it from `works`. */
  subtractLoad(work: DeviceWork): void {
    this.load.blocking -= work.load.blocking;
    this.load.async -= work.load.async;
    this.load.cancellable -= work.load.cancellable;
    if (work.isWatched) this.watchedCount--;
  }

  /** Closes the open batch, if there is one, with the event of a later command. */
  closeBatchWith(event: DriverEvent): void {
    const batch = this.openBatch;
    if (!batch) return;
    this.openBatch = undefined;
    batch.events.push(event.retain());
    this.add(batch);
  }

  /** If `work` is the open batch, closes it with a marker, or drains the queue if the driver refuses the marker. */
  closeIfBatch(work: DeviceWork): void {
    if (work !== this.openBatch) return;
    const marker = this.queue.marker();
    if (typeof marker === 'number') {
      this.queue.drain();
      return;
    }
    this.closeBatchWith(marker);
    marker.release();
  }

  /** Completes all work after the queue was drained. `status` is the driver's status for that wait. */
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

  /** Completes the work that has ended, and returns whether there was any. */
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
    if (this.works.length === 0 && !this.openBatch) busyQueues.delete(this);
    return ended > 0;
  }
}

/** The queues, of all contexts, that have unfinished work. */
const busyQueues = new Set<InFlight>();
let isCompleting = false;

/** Completes all work that has ended, on every queue, without blocking. */
export function completeFinishedWork(): void {
  if (isCompleting) return;
  isCompleting = true;
  try {
    // Repeat until nothing changes: work that has just ended may have depended on work in a queue that was polled
    // earlier in the same pass, which must be completed too.
    for (let hasChanged = true; hasChanged;) {
      hasChanged = false;
      for (const inFlight of busyQueues) if (inFlight.poll()) hasChanged = true;
      if (hasChanged) continue;
      for (const { queue, watchedCount } of busyQueues)
        if (watchedCount > 0 && queue.context.mayBeAbandoned && queue.context.hasTimedOut()) hasChanged = true;
    }
  } finally {
    isCompleting = false;
  }
}

/** For `flatMap`: an empty array stands for no event. */
function oldestWatchedEvent({ watchedCount, works }: InFlight): DriverEvent | never[] {
  if (watchedCount <= 0) return [];
  return works.find((work) => work.isWatched)?.lastEvent ?? [];
}
const waiter = new Waiter(completeFinishedWork, () => [...busyQueues].flatMap(oldestWatchedEvent));
