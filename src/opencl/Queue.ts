import { api } from './api';
import { QUEUE } from './constants';
import type { Context } from './Context';
import type { QueueHandle } from './handles';
import { Resource } from './Resource';
import { check, create, isOutOfMemory } from './status';
import type { Command } from './Submission';
import { settleFinished } from './waiter';
import { finishWithWorker } from './workerExit';

export class Queue extends Resource {
  private readonly unhook: (() => void) | undefined;

  static open(context: Context, name: string, outOfOrder: boolean): Queue {
    // Timing is always allowed, so that profiling can start at any moment without replacing a queue whose
    // handle another library may hold.
    const flags = QUEUE.PROFILING | (outOfOrder ? QUEUE.OUT_OF_ORDER : 0);
    const handle = create('clCreateCommandQueue', (status) =>
      api.clCreateCommandQueue(context.handle, context.deviceHandle, flags, status),
    );
    return new Queue(context, handle, name, outOfOrder);
  }

  private constructor(
    readonly context: Context,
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
  issue(command: Command, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): void {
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
