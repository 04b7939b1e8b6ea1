import { api } from '../opencl/api';
import type { EventHandle } from '../opencl/handles';
import { DEVICE_NOT_AVAILABLE } from '../opencl/status';
import { stateOfEvent } from '../opencl/waitForEvent';
import type { DriverQueue } from './DriverQueue';

const timeOut = new Uint32Array(2);

/** One command's event. It counts its holders here, so the driver sees one release. */
export class DriverEvent {
  private holders = 1;

  constructor(
    readonly handle: EventHandle,
    readonly queue: DriverQueue,
    /** The function that enqueued the command. */
    readonly call: string,
  ) {}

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

  /** Blocks until the command has ended, and returns the status of the wait. */
  wait(): number {
    return this.queue.waitFor(this.handle);
  }

  /**
   * A reading of the device's clock, in nanoseconds from an arbitrary moment; undefined if the command failed. The clock's
   * own value can be past what a number holds exactly.
   */
  time(moment: number): number | undefined {
    if (this.queue.context.lost) return undefined;
    if (api.clGetEventProfilingInfo(this.handle, moment, 8, timeOut, null) !== 0) return undefined;
    const { context } = this.queue;
    if (context.quirks.hasNoEventTimes) return 0;
    const ticks = (timeOut[1]! - (context.clockEpoch ??= timeOut[1]!)) * 2 ** 32 + timeOut[0]!;
    return context.quirks.timesInMachTicks ? Math.round((ticks * 125) / 3) : ticks;
  }
}
