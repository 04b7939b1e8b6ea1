import { EasyCLError } from '../errors/EasyCLError';
import { allocateBytes, isGone, uint8ViewOf } from '../layout/bytes';
import { type EventHandle, getWord, words } from '../opencl/handles';
import { keepForGood } from '../opencl/Resource';
import { waitForSenders } from '../opencl/senders';
import { DriverError } from '../opencl/status';
import type { Activity, Recorder } from './activity';
import type { Context } from './Context';
import { DriverEvent } from './DriverEvent';
import type { DriverQueue, EnqueueCall } from './DriverQueue';
import type { Memory } from './Memory';
import { Staging } from './Staging';
import { settleFinished } from './waiter';

/** A call that enqueues, with the memory that it touches. */
export interface Command extends EnqueueCall {
  readonly reads?: readonly Memory[];
  readonly writes?: readonly Memory[];
  readonly activity?: Activity | undefined;
  /** A command of another queue that must be done first. */
  readonly after?: DriverEvent | undefined;
}

const NONE: readonly never[] = [];
const eventOut = new Uint32Array(2);

function waitFor(submission: Submission): void {
  submission.wait();
  submission.context.freshBytes = 0;
  // Asynchronous work that this wait covered has its results in place when it returns.
  settleFinished();
  submission.queue.reportLateFailure();
}

/** The commands of one user call, run in order on one queue, and what must live until they are done. */
export class Submission {
  /** The queue's count of commands at its last one. */
  private issued = 0;
  private events: DriverEvent[] | undefined;
  private written: Memory[] | undefined;
  private readonly recorder: Recorder | undefined;
  private activities: [Activity, DriverEvent[], number | undefined][] | undefined;
  private cleanups: ((failed: boolean) => void)[] | undefined;
  private arrivals: ((failed: boolean) => void)[] | undefined;
  /** The host memory that commands read or write. Holding it here keeps it from the collector. */
  borrowed: ArrayBufferView[] | undefined;

  private constructor(
    readonly context: Context,
    readonly queue: DriverQueue,
    private readonly after: readonly DriverEvent[],
    readonly isAsync: boolean,
    /** Held so that the buffers which it works on outlive a collection in the middle of it. */
    readonly fill: unknown,
  ) {
    this.recorder = context.recorder;
    // Their work may settle, and let go of them, before the commands that wait for them are queued.
    if (after.length > 0) for (const event of after) event.retain();
  }

  /** Runs `fill`, and waits for its commands only if they use host memory. */
  static run<T>(
    context: Context,
    queue: DriverQueue,
    after: readonly DriverEvent[],
    fill: (submission: Submission) => T,
  ): T {
    const submission = new Submission(context, queue, after, false, fill);
    const result = submission.guard(fill);
    if (submission.borrowed) submission.guard(waitFor);
    submission.report();
    submission.end(false);
    if (!submission.borrowed) queue.keepPace();
    return result;
  }

  /** Runs `fill` without waiting. The result must be given to `CLEvent.watching`, which ends it. */
  static start(
    context: Context,
    queue: DriverQueue,
    after: readonly DriverEvent[],
    fill: (submission: Submission) => void,
  ): Submission {
    const submission = new Submission(context, queue, after, true, fill);
    submission.guard(() => {
      fill(submission);
      submission.holdWritesToEnd();
      queue.flush();
    });
    submission.report();
    return submission;
  }

  get last(): DriverEvent | undefined {
    return this.events?.at(-1);
  }

  /** Whether earlier work was named in `after`. */
  get isOrdered(): boolean {
    return this.after.length > 0;
  }

  /** Declares host memory that the following commands use. */
  borrow(bytes: ArrayBufferView): void {
    if (this.isAsync && (bytes.buffer as { resizable?: boolean }).resizable) {
      throw new EasyCLError(
        'INVALID_VALUE',
        'A resizable ArrayBuffer could shrink under asynchronous work. Use one of fixed size.',
      );
    }
    (this.borrowed ??= []).push(bytes);
  }

  /** Runs `cleanup` when the submission ends: after its commands if it is waited for, else once they are queued. */
  onEnd(cleanup: (failed: boolean) => void): void {
    (this.cleanups ??= []).push(cleanup);
  }

  /** The memory to give the driver in place of `host`, which a transfer reads or, with `isRead`, fills. */
  hostSide(host: ArrayBufferView, isRead: boolean, moves: boolean): ArrayBufferView {
    const { context } = this;
    this.borrow(host);
    // A device that is given up on may yet finish, and must not change the user's array then.
    const mayBeLate = moves && context.watchdog !== undefined;
    const block =
      (this.isAsync || mayBeLate) && context.quirks.blocksOnOrdinaryMemory && Staging.take(context, host.byteLength);
    if (!block && !(mayBeLate && isRead)) return host;
    const bytes = block ? block.bytes.subarray(0, host.byteLength) : allocateBytes(host.byteLength);
    if (!isRead) bytes.set(uint8ViewOf(host));
    (this.arrivals ??= []).push((failed) => {
      if (isRead && !failed && !isGone(host)) uint8ViewOf(host).set(bytes);
      if (block) Staging.giveBack(context, block);
    });
    return bytes;
  }

  enqueue(command: Command): void {
    const { queue } = this;
    const { tracksHazards, watchdog } = this.context;
    // A map blocks in the driver, where no timeout reaches, so the work ahead of it is waited for here.
    if (watchdog && command.call === 'clEnqueueMapBuffer') for (const each of this.context.queues) each.drain();
    const waits = tracksHazards || this.isOrdered ? this.waitsOf(command) : NONE;
    const waitList = waits.length > 0 ? words(waits) : null;
    const out = this.isAsync || this.borrowed || tracksHazards || this.recorder || watchdog ? eventOut : null;

    const queuedAt = this.recorder?.needsClock ? performance.now() : undefined;
    queue.issue(command, waits.length, waitList, out);
    const { reads = NONE, writes = NONE } = command;
    if (this.context.quirks.damagesStackAfterRequests && [...reads, ...writes].some(({ isUnused }) => isUnused))
      waitForSenders();
    this.issued = queue.issued;
    for (let at = 0; at < reads.length; at++) reads[at]!.noteUse(queue.issued, false);
    for (let at = 0; at < writes.length; at++) writes[at]!.noteUse(queue.issued, true);
    if (!out) return;

    const event = new DriverEvent(getWord(out) as EventHandle, queue, command.call);
    watchdog?.track(event);
    if (this.events) this.events.push(event);
    else this.events = [event];
    if (tracksHazards) {
      for (const memory of reads) memory.hazards.recordRead(event);
      for (const memory of writes) memory.hazards.recordWrite(event);
      if (this.isAsync) (this.written ??= []).push(...writes);
    }
    if (this.recorder && command.activity) {
      const previous = this.activities?.at(-1);
      if (previous?.[0] === command.activity) previous[1].push(event);
      else if (previous) this.activities!.push([command.activity, [event], queuedAt]);
      else this.activities = [[command.activity, [event], queuedAt]];
    }
  }

  /** Blocks until the commands so far are done, and throws if one failed. */
  wait(): void {
    const { last } = this;
    if (!last) return;
    const status = last.wait();
    const failure = this.failure();
    if (failure) throw failure;
    this.context.check('clWaitForEvents', status);
  }

  /** The first command that failed. `lastState` is the last command's state, where the caller has read it. */
  failure(lastState?: number): EasyCLError | undefined {
    for (const event of this.events ?? NONE) {
      const state = (event === this.last ? lastState : undefined) ?? event.state();
      if (state < 0) return this.context.lost ?? new DriverError(event.call, state);
    }
    return this.context.lost;
  }

  end(failed: boolean): void {
    const { events, arrivals, cleanups, after, queue } = this;
    if (this.context.lost && this.borrowed) keepForGood(this);
    // Only a submission that is waited for ends after its commands.
    if (!failed && (this.isAsync || this.borrowed)) queue.done = Math.max(queue.done, this.issued);
    if (events) for (const event of events) event.release();
    if (after.length > 0) for (const event of after) event.release();
    if (arrivals) for (const arrive of arrivals) arrive(failed);
    if (cleanups) for (const cleanup of cleanups) cleanup(failed);
  }

  /** A wait for what this call wrote, from any queue, must also find its host arrays back. */
  private holdWritesToEnd(): void {
    if (!this.borrowed) return;
    for (const memory of this.written ?? NONE) if (!memory.released) memory.hazards.recordWrite(this.last!);
  }

  private guard<T>(step: (submission: Submission) => T): T {
    try {
      return step(this);
    } catch (error) {
      // Commands already queued may still be using the caller's arrays.
      if (this.borrowed && this.last && !this.queue.released) this.queue.drain();
      this.end(true);
      throw error;
    }
  }

  private report(): void {
    if (!this.activities) return;
    for (const [activity, events, queuedAt] of this.activities) {
      for (const event of events) event.retain();
      this.recorder!.record(activity, events, queuedAt);
    }
  }

  private waitsOf(command: Command): EventHandle[] {
    const { last, queue } = this;
    const waits = new Set(last ? [last] : this.after);
    if (command.after) {
      const after = command.after.retain();
      this.onEnd(() => after.release());
      waits.add(after);
    }
    for (const memory of command.reads ?? NONE) memory.hazards.collect(false, waits);
    for (const memory of command.writes ?? NONE) memory.hazards.collect(true, waits);
    const handles: EventHandle[] = [];
    for (const event of waits) {
      // A command may wait for another queue's event only once that queue has been flushed.
      if (event.queue !== queue) event.queue.flush();
      if (event.queue !== queue || queue.outOfOrder) handles.push(event.handle);
    }
    return handles;
  }
}
