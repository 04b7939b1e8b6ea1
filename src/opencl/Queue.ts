import { api } from './api';
import { QUEUE } from './constants';
import type { Context } from './Context';
import type { QueueHandle } from './handles';
import { Resource } from './Resource';
import { check, create } from './status';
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
