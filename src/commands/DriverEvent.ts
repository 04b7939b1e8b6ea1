import { api } from '../opencl/api';
import type { EventHandle } from '../opencl/handles';
import { DEVICE_NOT_AVAILABLE } from '../opencl/status';
import { stateOfEvent } from '../opencl/waitForEvent';
import type { DeviceConnection } from './DeviceConnection';

/** What an event needs of the queue that it came from. */
export interface EventQueue {
  readonly context: DeviceConnection;
  readonly name: string;
  readonly outOfOrder: boolean;
  flush(): void;
  waitFor(event: EventHandle, pollMs?: number): number;
}

const timestampOut = new Uint32Array(2);

/** One command's `cl_event`. References are counted here, so the driver gets only the final release. */
export class DriverEvent {
  /** The `performance.now()` at which the event loop began to wait for this event. */
  watchedSince: number | undefined;
  private referenceCount = 1;

  constructor(
    readonly handle: EventHandle,
    readonly queue: EventQueue,
    /** The function that enqueued the command. */
    readonly call: string,
  ) {}

  get isReleased(): boolean {
    return this.referenceCount === 0;
  }

  retain(): this {
    this.referenceCount++;
    return this;
  }

  release(): void {
    if (--this.referenceCount === 0 && !this.queue.context.lost) api.clReleaseEvent(this.handle);
  }

  /** Above 0 while the command is pending, 0 once it is done, and an error status if it failed. */
  state(): number {
    const { context } = this.queue;
    return context.lost ? DEVICE_NOT_AVAILABLE : context.checkForLoss(this.call, stateOfEvent(this.handle));
  }

  /** Blocks until the command has ended, and returns the status of the wait. `pollMs` overrides the policy's. */
  wait(pollMs?: number): number {
    // Retained, because a polling wait also completes work, which would release this event during the wait.
    const status = this.queue.waitFor(this.retain().handle, pollMs);
    this.release();
    return status;
  }

  /**
   * One of the command's timestamps, in nanoseconds from an arbitrary origin, or undefined if the command failed.
   * `moment` is an `EVENT.PROFILING_...` constant. The context's `clockEpoch` is subtracted, because the raw 64-bit
   * value can be too large for a number to hold exactly.
   */
  time(property: number): number | undefined {
    const { context } = this.queue;
    if (context.lost || api.clGetEventProfilingInfo(this.handle, property, 8, timestampOut, null) !== 0)
      return undefined;
    const low = timestampOut[0]!;
    const high = timestampOut[1]!;
    context.clockEpoch ??= high;
    const ticks = (high - context.clockEpoch) * 2 ** 32 + low;
    return Math.round(ticks * context.policy.nanosecondsPerTick);
  }
}
