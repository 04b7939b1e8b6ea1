import { api } from '../opencl/api';
import { EVENT } from '../opencl/constants';
import { type EventHandle, setWord } from '../opencl/handles';
import type { DriverQueue } from './DriverQueue';

const stateOut = new Int32Array(1);
const timeOut = new Uint32Array(2);
const waitList = new Uint32Array(2);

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
    if (--this.holders === 0) api.clReleaseEvent(this.handle);
  }

  /** Above 0 while the command is pending, 0 once it is done, and an error status if it failed. */
  state(): number {
    return api.clGetEventInfo(this.handle, EVENT.EXECUTION_STATUS, 4, stateOut, null) || stateOut[0]!;
  }

  /** Blocks until the command has ended, and returns the status of the wait. */
  wait(): number {
    setWord(waitList, 0, this.handle);
    return api.clWaitForEvents(1, waitList);
  }

  /**
   * A reading of the device's clock, in nanoseconds from an arbitrary moment; undefined if the command failed. The clock's
   * own value can be past what a number holds exactly.
   */
  time(moment: number): number | undefined {
    if (api.clGetEventProfilingInfo(this.handle, moment, 8, timeOut, null) !== 0) return undefined;
    const epoch = (this.queue.context.clockEpoch ??= timeOut[1]!);
    return (timeOut[1]! - epoch) * 2 ** 32 + timeOut[0]!;
  }
}
