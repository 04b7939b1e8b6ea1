import { api } from '../opencl/api';
import { QUEUE } from '../opencl/constants';
import type { DriverContext } from '../opencl/DriverContext';
import { type EventHandle, getWord, type QueueHandle, words } from '../opencl/handles';
import type { Quirks } from '../opencl/quirks';
import { Resource } from '../opencl/Resource';
import type { CallName } from '../opencl/signatures';
import { check, create, isOutOfMemory } from '../opencl/status';
import { finishWithWorker } from '../opencl/workerExit';
import { settleFinished } from './waiter';

export interface EnqueueCall {
  readonly call: CallName;
  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number;
}

/** What a queue needs of the context that it is in. */
export interface QueueHome extends DriverContext {
  readonly resources: Set<Resource>;
  readonly queues: Set<DriverQueue>;
  readonly quirks: Quirks;
  queuesMade: number;
  freshBytes: number;
  clockEpoch: number | undefined;
  makeRoom(): void;
}

/** Calls that do not wait may get this far ahead of the device, twice over. So many bytes of new memory count as one call. */
const [CALLS_AHEAD, BYTES_PER_CALL] = [4096, 2 ** 16];

/** A `cl_command_queue`. Users see it as a `CLQueue`. */
export class DriverQueue extends Resource {
  /** The weight of its asynchronous work that has not settled. */
  load = 0;
  /** A failure of work that no call waited for. The next wait reports it. */
  lateFailure: unknown;
  private readonly unhook: (() => void) | undefined;
  private callsAhead = 0;
  /** The event of the marker that ends the last stretch of such calls. */
  private checkpoint: Uint32Array | undefined;

  static open(context: QueueHome, name: string, outOfOrder: boolean): DriverQueue {
    // Timing is always allowed, so that profiling can start at any moment without replacing a queue whose
    // handle another library may hold.
    const flags = QUEUE.PROFILING | (outOfOrder ? QUEUE.OUT_OF_ORDER : 0);
    const handle = create('clCreateCommandQueue', (status) =>
      api.clCreateCommandQueue(context.handle, context.deviceHandle, flags, status),
    );
    return new DriverQueue(context, handle, name, outOfOrder);
  }

  private constructor(
    readonly context: QueueHome,
    readonly handle: QueueHandle,
    readonly name: string,
    readonly outOfOrder: boolean,
  ) {
    super(context.resources);
    context.queues.add(this);
    context.queuesMade++;
    this.unhook = finishWithWorker(handle);
  }

  /** Hands one command to the driver. Ordering it against other queues is `Submission`'s job. */
  issue(command: EnqueueCall, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): void {
    let status = command.issue(this.handle, waitCount, waitList, event);
    if (isOutOfMemory(status)) {
      // Most drivers allocate a buffer at its first use, so this is where a full device shows.
      this.context.makeRoom();
      status = command.issue(this.handle, waitCount, waitList, event);
    }
    check(command.call, status);
  }

  flush(): void {
    if (!this.released) check('clFlush', api.clFlush(this.handle));
  }

  /** Sets off a blocking call that did not wait. Now and then it waits for older ones, which bounds what the driver holds. */
  keepPace(): void {
    const { context, checkpoint } = this;
    if (!context.quirks.startsWithoutFlush && !context.quirks.runsAtFlush) this.flush();
    this.callsAhead += 1 + context.freshBytes / BYTES_PER_CALL;
    context.freshBytes = 0;
    if (this.callsAhead < CALLS_AHEAD) return;
    const marker = words([0]);
    check('clEnqueueMarkerWithWaitList', api.clEnqueueMarkerWithWaitList(this.handle, 0, null, marker));
    api.clFlush(this.handle);
    if (checkpoint) api.clWaitForEvents(1, checkpoint);
    this.restartCount(marker);
    settleFinished();
  }

  finish(): void {
    check('clFinish', this.drain());
    this.reportLateFailure();
  }

  reportLateFailure(): void {
    const { lateFailure } = this;
    this.lateFailure = undefined;
    if (lateFailure) throw lateFailure;
  }

  /** Waits for all commands, and returns the driver's status where `finish` throws it. */
  drain(): number {
    const status = api.clFinish(this.handle);
    this.restartCount(undefined);
    settleFinished();
    return status;
  }

  private restartCount(checkpoint: Uint32Array | undefined): void {
    if (this.checkpoint) api.clReleaseEvent(getWord(this.checkpoint) as EventHandle);
    this.checkpoint = checkpoint;
    this.callsAhead = 0;
  }

  protected free(): void {
    this.drain();
    this.unhook?.();
    this.context.queues.delete(this);
    api.clReleaseCommandQueue(this.handle);
  }
}
