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

const timeOut = new Uint32Array(2);

/** One command's event. It counts its holders here, so the driver sees one release. */
export class DriverEvent {
  /** When the event loop began to wait for it. */
  watchedSince: number | undefined;
  private holders = 1;

  constructor(
    readonly handle: EventHandle,
    readonly queue: EventQueue,
    /** The function that enqueued the command. */
    readonly call: string,
  ) {}

  get isReleased(): boolean {
    return this.holders === 0;
  }

  retain(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders === 0 && !this.queue.context.lost) api.clReleaseEvent(this.handle);
  }

  /** Above 0 while the command is pending, 0 once it is done, and an error status if it failed. */
  state(): number {
    const { context } = this.queue;
    return context.lost ? DEVICE_NOT_AVAILABLE : context.noteStatus(this.call, stateOfEvent(this.handle));
  }

  /** Blocks until the command has ended, and returns the status of the wait. `pollMs` overrides the policy's. */
  wait(pollMs?: number): number {
    // A wait that polls also completes work, which releases its events.
    const status = this.queue.waitFor(this.retain().handle, pollMs);
    this.release();
    return status;
  }

  /**
   * A reading of the device's clock, in nanoseconds from an arbitrary moment; undefined if the command failed. The clock's
   * own value can be past what a number holds exactly.
   */
  time(moment: number): number | undefined {
    const { context } = this.queue;
    if (context.lost || api.clGetEventProfilingInfo(this.handle, moment, 8, timeOut, null) !== 0) return undefined;
    const ticks = (timeOut[1]! - (context.clockEpoch ??= timeOut[1]!)) * 2 ** 32 + timeOut[0]!;
    return Math.round(ticks * context.policy.nanosecondsPerTick);
  }
}
