import { isMainThread } from 'node:worker_threads';
import { api } from '../opencl/api';
import { QUEUE } from '../opencl/constants';
import { createQueue, releaseQueue } from '../opencl/contexts';
import type { DriverContext } from '../opencl/DriverContext';
import { type EventHandle, getWord, type QueueHandle, words } from '../opencl/handles';
import type { Quirks } from '../opencl/quirks';
import { Resource } from '../opencl/Resource';
import type { CallName } from '../opencl/signatures';
import { DEVICE_NOT_AVAILABLE, isOutOfMemory } from '../opencl/status';
import { pollEvent, waitForEvent } from '../opencl/waitForEvent';
import { finishWithWorker } from '../opencl/workerExit';
import type { Releases } from './Releases';
import { settleFinished } from './waiter';
import type { Watchdog } from './Watchdog';

export interface EnqueueCall {
  readonly call: CallName;
  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number;
}

/** What a queue needs of the context that it is in. */
export interface QueueHome extends DriverContext {
  readonly resources: Set<Resource>;
  readonly queues: Set<DriverQueue>;
  readonly quirks: Quirks;
  readonly timesCommands: boolean;
  queuesMade: number;
  freshBytes: number;
  clockEpoch: number | undefined;
  readonly timeout: number | undefined;
  readonly watchdog: Watchdog | undefined;
  readonly releases: Releases;
  readonly lost: Error | undefined;
  noteStatus(call: string, status: number): number;
  check(call: string, status: number): void;
  makeRoom(): void;
}

/** Calls that do not wait may get this far ahead of the device, twice over. So many bytes of new memory count as one call. */
const [CALLS_AHEAD, BYTES_PER_CALL] = [4096, 2 ** 16];

const propertiesOf = (outOfOrder: boolean, isTimed: boolean): number =>
  (isTimed ? QUEUE.PROFILING : 0) | (outOfOrder ? QUEUE.OUT_OF_ORDER : 0);

/** A `cl_command_queue`. Users see it as a `CLQueue`. */
export class DriverQueue extends Resource {
  /** The weight of its asynchronous work that has not settled. */
  load = 0;
  /** How many of those calls have a signal. */
  cancellable = 0;
  /** How many commands it has been given, and how many of the first of them are known to be done. */
  issued = 0;
  done = 0;
  /** A failure of work that no call waited for. The next wait reports it. */
  lateFailure: Error | undefined;
  private unhook: (() => void) | undefined;
  private isTimed: boolean;
  private callsAhead = 0;
  /** The event of the marker that ends the last stretch of such calls. */
  private checkpoint: EventHandle | undefined;

  static open(context: QueueHome, name: string, outOfOrder: boolean): DriverQueue {
    const handle = createQueue(context, propertiesOf(outOfOrder, context.timesCommands));
    return new DriverQueue(context, handle, name, outOfOrder);
  }

  private constructor(
    readonly context: QueueHome,
    public handle: QueueHandle,
    readonly name: string,
    readonly outOfOrder: boolean,
  ) {
    super(context.resources);
    context.queues.add(this);
    context.queuesMade++;
    this.unhook = this.hook(handle);
    this.isTimed = context.timesCommands;
  }

  /** OpenCL 1.2 cannot switch timing on, so this waits for the driver's queue and puts another in its place. */
  startTiming(): void {
    if (this.isTimed) return;
    const handle = createQueue(this.context, propertiesOf(this.outOfOrder, true));
    this.close();
    [this.handle, this.unhook, this.isTimed] = [handle, this.hook(handle), true];
  }

  /** The handle for another library. It is timed from now on, so that it never has to be replaced. */
  lend(): QueueHandle {
    this.startTiming();
    return this.handle;
  }

  /** Hands one command to the driver. Ordering it against other queues is `Submission`'s job. */
  issue(command: EnqueueCall, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): void {
    this.throwIfLost();
    let status = command.issue(this.handle, waitCount, waitList, event);
    if (isOutOfMemory(status)) {
      // Most drivers allocate a buffer at its first use, so this is where a full device shows.
      this.context.makeRoom();
      this.throwIfLost();
      status = command.issue(this.handle, waitCount, waitList, event);
    }
    this.context.check(command.call, status);
    this.issued++;
  }

  flush(): void {
    if (this.released) return;
    this.throwIfLost();
    this.context.check('clFlush', api.clFlush(this.handle));
    // A worker that is terminated gets a bare `clFinish`, with no chance to prepare for it.
    if (!isMainThread) this.prepareFinish();
  }

  /** Sets off a blocking call that did not wait. Now and then it waits for older ones, which bounds what the driver holds. */
  keepPace(): void {
    const { context, checkpoint } = this;
    if (!context.quirks.startsWithoutFlush && !context.quirks.runsAtFlush) this.flush();
    this.callsAhead += 1 + context.freshBytes / BYTES_PER_CALL;
    context.freshBytes = 0;
    if (this.callsAhead < CALLS_AHEAD) return;
    const marker = this.marker();
    if (checkpoint) this.waitFor(checkpoint);
    this.restartCount(marker);
    settleFinished();
    this.throwIfLost();
  }

  finish(): void {
    this.throwIfLost();
    if (this.context.quirks.spinsWhileWaiting) {
      this.restartCount(this.marker());
      this.waitFor(this.checkpoint!);
    }
    this.context.check('clFinish', this.drain());
    this.reportLateFailure();
  }

  reportLateFailure(): void {
    const { lateFailure } = this;
    this.lateFailure = undefined;
    if (lateFailure) throw lateFailure;
  }

  /** Waits for all commands, and returns the driver's status where `finish` throws it. */
  drain(): number {
    const status = this.context.noteStatus('clFinish', this.waitForAll());
    if (!this.context.lost) this.done = this.issued;
    this.restartCount(undefined);
    settleFinished();
    this.context.releases.review();
    return status;
  }

  /** Blocks until one of its commands has ended or the device is lost, and returns the status of the wait. */
  waitFor(event: EventHandle): number {
    const { context, handle } = this;
    const { watchdog } = context;
    if (context.lost) return DEVICE_NOT_AVAILABLE;
    if (!watchdog) return context.noteStatus('clWaitForEvents', waitForEvent(event, handle, context.quirks));
    if (!this.released || context.queues.has(this)) context.noteStatus('clFlush', api.clFlush(handle));
    watchdog.review();
    const state = pollEvent(event, () => watchdog.givesUp());
    watchdog.review();
    return state > 0 ? DEVICE_NOT_AVAILABLE : context.noteStatus('a command', state);
  }

  /** The end of a worker thread no longer waits for it. */
  forgetWorker(): void {
    this.unhook?.();
    this.unhook = undefined;
  }

  private waitForAll(): number {
    const { context, handle } = this;
    if (context.lost) return DEVICE_NOT_AVAILABLE;
    if (!context.watchdog) {
      this.prepareFinish();
      return api.clFinish(handle);
    }
    const event = words([0]);
    const call = 'clEnqueueMarkerWithWaitList';
    const status = context.noteStatus(call, api[call](handle, 0, null, event));
    if (status !== 0) return status;
    this.restartCount(getWord(event) as EventHandle);
    return this.waitFor(this.checkpoint!);
  }

  private throwIfLost(): void {
    if (this.context.lost) throw this.context.lost;
  }

  /** The hook is a bare `clFinish`, which no timeout could end. */
  private hook(handle: QueueHandle): (() => void) | undefined {
    return this.context.timeout === undefined ? finishWithWorker(handle) : undefined;
  }

  private prepareFinish(): void {
    if (this.context.quirks.finishNeedsUnflushedCommand) api.clEnqueueMarkerWithWaitList(this.handle, 0, null, null);
  }

  private restartCount(checkpoint: EventHandle | undefined): void {
    if (this.checkpoint && !this.context.lost) api.clReleaseEvent(this.checkpoint);
    this.checkpoint = checkpoint;
    this.callsAhead = 0;
  }

  private marker(): EventHandle {
    const event = words([0]);
    this.context.check('clEnqueueMarkerWithWaitList', api.clEnqueueMarkerWithWaitList(this.handle, 0, null, event));
    api.clFlush(this.handle);
    return getWord(event) as EventHandle;
  }

  private close(): void {
    this.drain();
    this.forgetWorker();
    if (!this.context.lost) releaseQueue(this.context, this.handle, propertiesOf(this.outOfOrder, this.isTimed));
  }

  protected free(): void {
    this.close();
    this.context.queues.delete(this);
  }
}
