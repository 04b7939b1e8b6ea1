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
  /** It must not wait for other calls: all that `uses` conflicts with has been waited for. */
  enqueueCommands(submission: Submission): Result;
}

/** A driver call that enqueues, with the memory that it touches. */
export interface Command {
  readonly call: CallName;
  readonly reads?: readonly Memory[];
  readonly writes?: readonly Memory[];
  readonly activity?: Activity | undefined;
  /** A command on another queue that must be done first. */
  readonly after?: DriverEvent | undefined;
  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number;
}

export type SyncCall = 'clEnqueueMarkerWithWaitList' | 'clEnqueueBarrierWithWaitList';

declare const borrowed: unique symbol;
/** Host memory that a submission keeps alive and waits for. Transfers take no other. */
export type Borrowed = ArrayBufferView & { readonly [borrowed]: true };

/** Commands that the profiler counts as one. */
type Timed = [Activity, DriverEvent[], queuedAt: number | undefined];

const release = ([, events]: Timed): void => events.forEach((event) => event.release());

const NONE: readonly never[] = [];
const eventOut = new Uint32Array(2);

function waitForOwn(work: DeviceWork): void {
  let failure: unknown;
  work.onDone = (error) => (failure = error);
  work.wait();
  if (failure) throw failure as Error;
  work.inFlight.throwUnreportedFailure();
}

/** The commands of one call while they are being queued. They run in order. */
export class Submission {
  readonly context: Context;
  /** Undefined while its commands need no events, and so join the queue's open batch. */
  private work: DeviceWork | undefined;
  private newBytes = 0;
  private hostArrays: unknown[] | undefined;
  private hostBytes = 0;
  private cleanups: Cleanup[] | undefined;
  private timed: Timed[] | undefined;

  /** For a blocking call. It waits for the commands only if they use host memory. */
  static run<Result>(plan: Plan<Result>, queue: DriverQueue, after: readonly DeviceWork[]): Result {
    const submission = new Submission(plan, queue, after, false);
    const result = submission.enqueueAll(plan, true);
    const work = submission.handOver('blocking');
    if (work?.usesHostMemory) waitForOwn(work);
    else if (queue.context.policy.flushesEachCall) queue.flush();
    return result;
  }

  /** For an asynchronous call. Gives nothing if there is nothing to wait for. */
  static start(plan: Plan, queue: DriverQueue, after: readonly DeviceWork[], kind: CallKind): DeviceWork | undefined {
    const submission = new Submission(plan, queue, after, true);
    submission.enqueueAll(plan, true);
    const work = submission.handOver(kind);
    // Collecting the owner would close the context, which blocks until this work is done.
    work?.keepAlive(plan.owner);
    return work;
  }

  /** For the library's own commands, even in the middle of a call. If they fail, the next wait on their queue says so. */
  static inBackground(plan: Plan, queue: DriverQueue): void {
    const submission = new Submission(plan, queue, NONE, true);
    submission.enqueueAll(plan, false);
    submission.handOver('blocking');
  }

  private constructor(
    /** Holding it also keeps the call's buffers from a collection in the middle of the call. */
    readonly plan: Plan,
    readonly queue: DriverQueue,
    private readonly after: readonly DeviceWork[],
    readonly isAsync: boolean,
  ) {
    const { queues, mayBeAbandoned } = (this.context = plan.owner.context);
    if (isAsync || queues.size > 1 || mayBeAbandoned) this.work = new DeviceWork(queue.inFlight);
  }

  get lastEvent(): DriverEvent | undefined {
    return this.work?.events.at(-1);
  }

  /** Whether unfinished work was named in `after`. */
  get followsOtherWork(): boolean {
    return this.after.length > 0;
  }

  /** The way to a buffer's or an image's memory starts here, so a call that forgot to declare it fails its first test. */
  assertDeclared(target: unknown): void {
    const { uses } = this.plan;
    for (let at = 0; at < uses.length; at++) if (uses[at]!.target === target) return;
    throw new Error('easycl used memory that the call did not declare. This is a bug in easycl.');
  }

  /** The bytes of `array`, which the call has declared, or which `borrowOwn` was given. */
  borrow(array: unknown, bytes: ArrayBufferView): Borrowed {
    if (!this.hostArrays?.includes(array)) this.assertDeclared(array);
    if (this.isAsync && (bytes.buffer as { resizable?: boolean }).resizable) {
      const message = 'A resizable ArrayBuffer could shrink under asynchronous work. Use one of fixed size.';
      throw new EasyCLError('INVALID_VALUE', message);
    }
    return this.borrowOwn(bytes);
  }

  /** Host memory of the library's own, which no other call can name. A `usage` records the commands as reading it. */
  borrowOwn(bytes: ArrayBufferView, usage?: DeviceUsage): Borrowed {
    const work = this.waitAtEnd();
    if (!this.hostArrays) work.keepAlive((this.hostArrays = []));
    this.hostArrays.push(bytes);
    this.hostBytes += bytes.byteLength;
    usage?.recordRead(work);
    return bytes as Borrowed;
  }

  /** Has a blocking call wait for the commands from here on. */
  waitAtEnd(): DeviceWork {
    const work = (this.work ??= new DeviceWork(this.queue.inFlight));
    work.usesHostMemory = true;
    return work;
  }

  /** Runs `cleanup` when the commands are done, or as soon as they are queued if nothing waits for them. */
  onEnd(cleanup: Cleanup): void {
    (this.cleanups ??= []).push(cleanup);
  }

  /** `onEnd`, for the last step of a transfer. These run first, so that the others find the data in place. */
  onTransferEnd(cleanup: Cleanup): void {
    this.waitAtEnd().cleanups.push(cleanup);
  }

  /** Keeps the last activity from the profiler. The result lets a later submission continue it, so that it counts once. */
  suspendActivity(): (later: Submission) => void {
    const timed = this.timed?.splice(-1);
    this.onEnd((failed) => failed && timed?.forEach(release));
    return (later) => (later.timed = timed);
  }

  /** Enqueues a marker or a barrier. */
  synchronize(call: SyncCall, order?: Pick<Command, 'writes' | 'after'>): void {
    this.enqueue({ call, ...order, issue: (queue, ...wait) => api[call](queue, ...wait) });
  }

  enqueue(command: Command): void {
    const { context, queue } = this;
    const activity = context.recorder && command.activity;
    const queuedAt = activity && context.recorder!.needsClock ? performance.now() : undefined;
    const out = this.work || activity ? eventOut : null;
    let status = this.issue(command, out);
    if (isOutOfMemory(status)) {
      // Most drivers allocate a buffer at its first use, so this is where a full device shows.
      context.makeRoom();
      status = this.issue(command, out);
    }
    queue.check(command.call, status);

    if (out) this.noteEvent(new DriverEvent(getWord(out) as EventHandle, queue, command.call), activity, queuedAt);
    const work = this.work ?? queue.inFlight.batch;
    const { reads = NONE, writes = NONE } = command;
    for (let at = 0; at < reads.length; at++) this.usageOf(reads[at]!).recordRead(work);
    for (let at = 0; at < writes.length; at++) this.usageOf(writes[at]!).recordWrite(work);
  }

  private issue(command: Command, out: Uint32Array | null): number {
    const { context, queue } = this;
    if (context.lost) throw context.lost;
    // A single in-order queue needs no wait lists.
    const waits = context.queues.size > 1 ? this.waitListOf(command) : NONE;
    return command.issue(queue.handle, waits.length, waits.length > 0 ? words(waits) : null, out);
  }

  private usageOf({ usage, byteLength }: Memory): DeviceUsage {
    if (usage.isUnused) this.newBytes += byteLength;
    usage.isUnused = false;
    return usage;
  }

  private noteEvent(event: DriverEvent, activity: Activity | undefined, queuedAt: number | undefined): void {
    if (this.work) {
      this.queue.inFlight.closeBatchWith(event);
      this.work.events.push(event.retain());
    }
    const previous = this.timed?.at(-1);
    if (!activity) event.release();
    else if (previous?.[0] === activity) previous[1].push(event);
    else (this.timed ??= []).push([activity, [event], queuedAt]);
  }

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

  private enqueueAll<Result>(plan: Plan<Result>, isCall: boolean): Result {
    if (isCall) setPlanning(true);
    try {
      const result = plan.enqueueCommands(this);
      if (this.isAsync && !this.lastEvent && this.followsOtherWork) this.synchronize('clEnqueueMarkerWithWaitList');
      if (this.isAsync) this.queue.flush();
      return result;
    } catch (error) {
      this.abandon();
      throw error;
    } finally {
      if (isCall) setPlanning(false);
    }
  }

  /** The commands that were queued before the error still run, and later ones may depend on them. */
  private abandon(): void {
    const { work, queue } = this;
    this.timed?.forEach(release);
    const cleanups = [...(work?.cleanups.splice(0) ?? NONE), ...(this.cleanups ?? NONE)];
    if (work) {
      work.keepAlive(cleanups);
      work.onDone = () => undefined;
      queue.inFlight.add(work);
      // They may be using the caller's arrays.
      if (!this.lastEvent) work.complete();
      else if (work.usesHostMemory) queue.drain();
    }
    runCleanups(cleanups, true);
  }

  /** Passes the queued commands on to the profiler and to completion. Gives their work, unless they have none of their own. */
  private handOver(kind: CallKind): DeviceWork | undefined {
    const { work, cleanups = NONE, queue } = this;
    const { recorder } = this.context;
    if (!recorder) this.timed?.forEach(release);
    else for (const timed of this.timed ?? NONE) recorder.record(...timed);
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
