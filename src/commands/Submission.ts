import { EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { type EventHandle, getWord, type QueueHandle, words } from '../opencl/handles';
import type { CallName } from '../opencl/signatures';
import { isOutOfMemory } from '../opencl/status';
import type { Activity } from './activity';
import { addLoad, type CallKind } from './admission';
import { type Cleanup, DeviceWork, runCleanups } from './completion';
import type { Context, ContextOwner } from './Context';
import { DriverEvent } from './DriverEvent';
import type { DriverQueue } from './DriverQueue';
import type { Memory } from './Memory';
import { setPlanning } from './planning';
import type { DeviceUsage, Use } from './tracker';

/** What a call uses, and the commands that it queues. */
export interface Plan<Result = unknown> {
  readonly owner: ContextOwner;
  readonly uses: readonly Use[];
  /** Must not wait for other calls. Every call that conflicts with `uses` has been waited for already. */
  enqueueCommands(submission: Submission): Result;
}

/** One `clEnqueue...` call, with the memory that it reads and writes. */
export interface Command {
  readonly call: CallName;
  readonly reads?: readonly Memory[];
  readonly writes?: readonly Memory[];
  readonly activity?: Activity | undefined;
  /** A command on another queue that must be done first. */
  readonly after?: DriverEvent | undefined;
  /** Makes the driver call and returns its status. It is repeated once if the device was out of memory. */
  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number;
}

export type MarkerOrBarrier = 'clEnqueueMarkerWithWaitList' | 'clEnqueueBarrierWithWaitList';

declare const borrowed: unique symbol;
/** Host memory that a submission keeps alive until its commands end. Transfers accept only this type. */
export type Borrowed = ArrayBufferView & { readonly [borrowed]: true };

/** Commands that the profiler counts as one. */
type ProfiledCommands = [Activity, DriverEvent[], queuedAt: number | undefined];

const releaseEvents = ([, events]: ProfiledCommands): void => events.forEach((event) => event.release());

const NONE: readonly never[] = [];
const eventOut = new Uint32Array(2);

function waitAndThrowFailure(work: DeviceWork): void {
  let failure: unknown;
  work.onDone = (error) => (failure = error);
  work.wait();
  if (failure) throw failure as Error;
  work.inFlight.throwUnreportedFailure();
}

/** The commands of one call while they are being queued. They run in order. */
export class Submission {
  readonly context: Context;
  /** Undefined as long as the commands need no events. Such commands join the queue's open batch instead. */
  private work: DeviceWork | undefined;
  /** The size of the device memory that these commands are the first to use. */
  private newBytes = 0;
  private hostArrays: unknown[] | undefined;
  private hostBytes = 0;
  private cleanups: Cleanup[] | undefined;
  private profiled: ProfiledCommands[] | undefined;

  /** Enqueues a blocking call's commands, and waits for them only if they use host memory. */
  static run<Result>(plan: Plan<Result>, queue: DriverQueue, after: readonly DeviceWork[]): Result {
    const submission = new Submission(plan, queue, after, false);
    const result = submission.enqueueAll(plan, true);
    const work = submission.handOver('blocking');
    if (work?.usesHostMemory) waitAndThrowFailure(work);
    else if (queue.context.policy.flushesEachCall) queue.flush();
    return result;
  }

  /** Enqueues an asynchronous call's commands. Returns undefined if there is nothing to wait for. */
  static start(plan: Plan, queue: DriverQueue, after: readonly DeviceWork[], kind: CallKind): DeviceWork | undefined {
    const submission = new Submission(plan, queue, after, true);
    submission.enqueueAll(plan, true);
    const work = submission.handOver(kind);
    // If the owner were garbage-collected, its context would be released, which blocks until this work is done.
    work?.keepAlive(plan.owner);
    return work;
  }

  /**
   * Enqueues the library's own commands, without waiting. It may be used in the middle of another call. If the commands
   * fail, the next wait on their queue throws.
   */
  static inBackground(plan: Plan, queue: DriverQueue): void {
    const submission = new Submission(plan, queue, NONE, true);
    submission.enqueueAll(plan, false);
    submission.handOver('blocking');
  }

  private constructor(
    /** This reference also keeps the call's buffers from being garbage-collected in the middle of the call. */
    readonly plan: Plan,
    readonly queue: DriverQueue,
    private readonly after: readonly DeviceWork[],
    readonly isAsync: boolean,
  ) {
    this.context = plan.owner.context;
    const { queues, mayBeAbandoned } = this.context;
    // Events are needed to settle a promise, to order work across queues, and to wait by polling.
    if (isAsync || queues.size > 1 || mayBeAbandoned) this.work = new DeviceWork(queue.inFlight);
  }

  get lastEvent(): DriverEvent | undefined {
    return this.work?.events.at(-1);
  }

  /** Whether unfinished work was named in `after`. */
  get followsOtherWork(): boolean {
    return this.after.length > 0;
  }

  /** Every access to a buffer's or an image's memory calls this, so a missing declaration fails in the first test. */
  assertDeclared(target: unknown): void {
    const { uses } = this.plan;
    for (let at = 0; at < uses.length; at++) if (uses[at]!.target === target) return;
    throw new Error('easycl used memory that the call did not declare. This is a bug in easycl.');
  }

  /**
   * Lets the commands use `bytes`, the memory of `array`. `array` must be declared, or have been given to `borrowInternal`.
   */
  borrow(array: unknown, bytes: ArrayBufferView): Borrowed {
    if (!this.hostArrays?.includes(array)) this.assertDeclared(array);
    if (this.isAsync && (bytes.buffer as { resizable?: boolean }).resizable) {
      const message = 'A resizable ArrayBuffer could shrink under asynchronous work. Use one of fixed size.';
      throw new EasyCLError('INVALID_VALUE', message);
    }
    return this.borrowInternal(bytes);
  }

  /**
   * Lets the commands use host memory that belongs to the library, which needs no declaration because no other call can
   * refer to it. If `usage` is given, the commands are recorded there as a reader.
   */
  borrowInternal(bytes: ArrayBufferView, usage?: DeviceUsage): Borrowed {
    const work = this.markUsesHostMemory();
    if (!this.hostArrays) {
      this.hostArrays = [];
      work.keepAlive(this.hostArrays);
    }
    this.hostArrays.push(bytes);
    this.hostBytes += bytes.byteLength;
    usage?.recordRead(work);
    return bytes as Borrowed;
  }

  /** Marks the commands as using host memory, so that a blocking call waits for them before it returns. */
  markUsesHostMemory(): DeviceWork {
    const work = (this.work ??= new DeviceWork(this.queue.inFlight));
    work.usesHostMemory = true;
    return work;
  }

  /** Runs `cleanup` when the commands are done, or as soon as they are queued if nothing waits for them. */
  onEnd(cleanup: Cleanup): void {
    (this.cleanups ??= []).push(cleanup);
  }

  /** Like `onEnd`, for the last step of a transfer. These run before the `onEnd` cleanups, which may need the data. */
  onTransferEnd(cleanup: Cleanup): void {
    this.markUsesHostMemory().cleanups.push(cleanup);
  }

  /**
   * Withholds the last activity from the profiler. Returns a function that passes it to a later submission to continue,
   * so that the profiler counts the commands of both as one.
   */
  suspendActivity(): (later: Submission) => void {
    const profiled = this.profiled?.splice(-1);
    this.onEnd((failed) => failed && profiled?.forEach(releaseEvents));
    return (later) => {
      later.profiled = profiled;
    };
  }

  /** Enqueues a marker or a barrier. */
  synchronize(call: MarkerOrBarrier, order?: Pick<Command, 'writes' | 'after'>): void {
    this.enqueue({ call, ...order, issue: (queue, ...wait) => api[call](queue, ...wait) });
  }

  /** Enqueues one command after the work that it depends on, and records what it reads and writes. */
  enqueue(command: Command): void {
    const { context, queue } = this;
    const activity = context.recorder && command.activity;
    const queuedAt = activity && context.recorder!.needsClock ? performance.now() : undefined;
    const out = this.work || activity ? eventOut : null;
    let status = this.issue(command, out);
    if (isOutOfMemory(status)) {
      // Most drivers allocate a buffer at its first use, so this is where a full device shows.
      context.reclaimMemory();
      status = this.issue(command, out);
    }
    queue.check(command.call, status);

    if (out) this.recordEvent(new DriverEvent(getWord(out) as EventHandle, queue, command.call), activity, queuedAt);
    const work = this.work ?? queue.inFlight.batch;
    const { reads = NONE, writes = NONE } = command;
    for (let at = 0; at < reads.length; at++) this.markUsed(reads[at]!).recordRead(work);
    for (let at = 0; at < writes.length; at++) this.markUsed(writes[at]!).recordWrite(work);
  }

  private issue(command: Command, out: Uint32Array | null): number {
    const { context, queue } = this;
    if (context.lost) throw context.lost;
    // A single in-order queue needs no wait lists.
    const waits = context.queues.size > 1 ? this.waitListOf(command) : NONE;
    return command.issue(queue.handle, waits.length, waits.length > 0 ? words(waits) : null, out);
  }

  /** Marks the memory as used, counting it in `newBytes` at its first use, and returns its usage record. */
  private markUsed({ usage, byteLength }: Memory): DeviceUsage {
    if (usage.isUnused) this.newBytes += byteLength;
    usage.isUnused = false;
    return usage;
  }

  /** Shares a new command's event with the work and the profiler, whichever need it. */
  private recordEvent(event: DriverEvent, activity: Activity | undefined, queuedAt: number | undefined): void {
    if (this.work) {
      this.queue.inFlight.closeBatchWith(event);
      this.work.events.push(event.retain());
    }
    const previous = this.profiled?.at(-1);
    if (!activity) event.release();
    else if (previous?.[0] === activity) previous[1].push(event);
    else (this.profiled ??= []).push([activity, [event], queuedAt]);
  }

  /** The events that a command must wait for, without those that an in-order queue already puts before it. */
  private waitListOf({ reads = NONE, writes = NONE, after }: Command): EventHandle[] {
    const { queue, work } = this;
    const earlier = new Set(this.lastEvent ? [work!] : this.after);
    for (const { usage } of reads) for (const other of usage.conflicts(false)) earlier.add(other);
    for (const { usage } of writes) for (const other of usage.conflicts(true)) earlier.add(other);
    const isOrdered = (other: { queue: object }): boolean => other.queue === queue && !queue.outOfOrder;
    const events = [...earlier].map((other) => (isOrdered(other) ? undefined : other.lastEvent));
    const needed = [...events, after].filter((event) => event && !event.isReleased) as DriverEvent[];
    // A command may wait for another queue's event only once that queue has been flushed.
    for (const other of new Set(needed.map((event) => event.queue))) if (other !== queue) other.flush();
    return needed.map(({ handle }) => handle);
  }

  /** `isCall` is false for background commands, which may be enqueued while a call is being planned. */
  private enqueueAll<Result>(plan: Plan<Result>, isCall: boolean): Result {
    if (isCall) setPlanning(true);
    try {
      const result = plan.enqueueCommands(this);
      // A call with no commands must still settle only after the work in its `after` option.
      if (this.isAsync && !this.lastEvent && this.followsOtherWork) this.synchronize('clEnqueueMarkerWithWaitList');
      if (this.isAsync) this.queue.flush();
      return result;
    } catch (error) {
      this.cleanUpAfterError();
      throw error;
    } finally {
      if (isCall) setPlanning(false);
    }
  }

  /**
   * Cleans up after an error in planning. Commands already enqueued still run, and later commands may depend on them.
   */
  private cleanUpAfterError(): void {
    const { work, queue } = this;
    this.profiled?.forEach(releaseEvents);
    const cleanups = [...(work?.cleanups.splice(0) ?? NONE), ...(this.cleanups ?? NONE)];
    if (work) {
      work.keepAlive(cleanups);
      work.onDone = () => undefined;
      queue.inFlight.add(work);
      // Enqueued commands may be using the caller's arrays, so they must end before the error is thrown.
      if (!this.lastEvent) work.complete();
      else if (work.usesHostMemory) queue.drain();
    }
    runCleanups(cleanups, true);
  }

  /**
   * Passes the enqueued commands to the profiler and to the queue's in-flight list. Returns their work, or undefined if
   * there were no commands or they joined the open batch.
   */
  private handOver(kind: CallKind): DeviceWork | undefined {
    const { work, cleanups = NONE, queue } = this;
    const { recorder } = this.context;
    if (!recorder) this.profiled?.forEach(releaseEvents);
    else for (const profiled of this.profiled ?? NONE) recorder.record(...profiled);
    if (work && this.lastEvent) {
      addLoad(work, kind, this.newBytes, this.hostBytes);
      queue.inFlight.add(work);
      if (this.isAsync) work.watch();
      if (this.isAsync || work.usesHostMemory) work.cleanups.push(...cleanups);
      else runCleanups(cleanups, false);
      return work;
    }
    if (!work && queue.inFlight.openBatch) addLoad(queue.inFlight.openBatch, kind, this.newBytes, 0);
    work?.complete();
    const error = this.cleanups && runCleanups(cleanups, false);
    if (error) throw error as Error;
    return undefined;
  }
}
