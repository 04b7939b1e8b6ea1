import { api } from '../opencl/api';
import { QUEUE } from '../opencl/constants';
import type { DriverContext } from '../opencl/DriverContext';
import type { QueueHandle } from '../opencl/handles';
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
  queuesMade: number;
  clockEpoch: number | undefined;
  makeRoom(): void;
}

/** A `cl_command_queue`. Users see it as a `CLQueue`. */
export class DriverQueue extends Resource {
  private readonly unhook: (() => void) | undefined;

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

  finish(): void {
    check('clFinish', this.drain());
  }

  /** Waits for all commands, and returns the driver's status where `finish` throws it. */
  drain(): number {
    const status = api.clFinish(this.handle);
    settleFinished(this);
    return status;
  }

  protected free(): void {
    this.drain();
    this.unhook?.();
    this.context.queues.delete(this);
    api.clReleaseCommandQueue(this.handle);
  }
}
