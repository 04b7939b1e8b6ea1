import { isMainThread } from 'node:worker_threads';
import { api } from '../opencl/api';
import { QUEUE } from '../opencl/constants';
import { createQueue } from '../opencl/contexts';
import { type EventHandle, getWord, type QueueHandle, words } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { DEVICE_NOT_AVAILABLE, mayMeanDeviceLost } from '../opencl/status';
import { pollEvent, stateOfEvent, waitForEvent } from '../opencl/waitForEvent';
import { finishOnWorkerExit } from '../opencl/workerExit';
import { completeFinishedWork, InFlight } from './completion';
import type { DeviceConnection } from './DeviceConnection';
import { DriverEvent } from './DriverEvent';

const propertiesOf = (outOfOrder: boolean, isTimed: boolean): number =>
  (isTimed ? QUEUE.PROFILING : 0) | (outOfOrder ? QUEUE.OUT_OF_ORDER : 0);

/** A `cl_command_queue`, and the ways to wait for it. Users see it as a `CLQueue`. */
export class DriverQueue extends Resource {
  readonly inFlight: InFlight = new InFlight(this);
  handle: QueueHandle;
  private removeWorkerExitHook: (() => void) | undefined;
  private isProbingForReset = false;

  /** The queue adds itself to `openQueues`, and removes itself when it is freed. */
  constructor(
    readonly context: DeviceConnection,
    private readonly openQueues: Set<DriverQueue>,
    readonly name: string,
    readonly outOfOrder: boolean,
    private isTimed: boolean,
  ) {
    const handle = createQueue(context, propertiesOf(outOfOrder, isTimed));
    super(context.resources);
    this.handle = handle;
    this.addWorkerExitHook();
    openQueues.add(this);
  }

  /** Turns on event timing. OpenCL 1.2 cannot do that for an existing queue, so this drains and replaces the handle. */
  startTiming(): void {
    if (this.isTimed) return;
    const handle = createQueue(this.context, propertiesOf(this.outOfOrder, true));
    this.close();
    this.handle = handle;
    this.isTimed = true;
    this.addWorkerExitHook();
  }

  flush(): void {
    if (this.released) return;
    if (this.context.lost) throw this.context.lost;
    this.check('clFlush', api.clFlush(this.handle));
    // A terminated worker thread runs `clFinish` and no JavaScript (see workerExit.ts), so prepare for that now.
    if (!isMainThread) this.prepareFinish();
  }

  /** Throws if `status`, the result of a driver call on this queue, is an error. */
  check(call: string, status: number): void {
    if (status !== 0) this.context.check(call, this.checkForReset(call, status));
  }

  /**
   * Enqueues a marker and returns its event, which covers all commands so far. Returns the status if the driver
   * refuses.
   */
  marker(): DriverEvent | number {
    const { context, handle } = this;
    const call = 'clEnqueueMarkerWithWaitList';
    const event = words([0]);
    const status = context.lost ? DEVICE_NOT_AVAILABLE : context.checkForLoss(call, api[call](handle, 0, null, event));
    if (status !== 0) return status;
    api.clFlush(handle);
    return new DriverEvent(getWord(event) as EventHandle, this, call);
  }

  /** Waits for all commands, and throws if that fails or if work that nobody waited for has failed. */
  finish(): void {
    this.context.check('clFinish', this.drain());
    this.inFlight.throwUnreportedFailure();
  }

  /** Waits for all commands, and returns the driver's status. It never throws. */
  drain(): number {
    const status = this.checkForReset('clFinish', this.waitForAll());
    this.inFlight.noteDrained(status);
    return status;
  }

  /** Blocks until the command of `event` has ended or the device is lost, and returns the status of the wait. */
  waitFor(event: EventHandle, pollMs = this.context.policy.pollMs): number {
    const { context, handle } = this;
    if (context.lost) return DEVICE_NOT_AVAILABLE;
    if (!context.mayBeAbandoned) {
      const status = waitForEvent(event, handle, pollMs);
      // The wait says only that a command failed, and its event says why.
      if (status !== 0) context.checkForLoss('a command', stateOfEvent(event));
      return this.checkForReset('clWaitForEvents', status);
    }
    if (this.openQueues.has(this)) context.checkForLoss('clFlush', api.clFlush(handle));
    const state = pollEvent(event, () => {
      // Other commands that have finished meanwhile restart the timeout.
      completeFinishedWork();
      return context.hasTimedOut();
    });
    if (state > 0) return DEVICE_NOT_AVAILABLE;
    context.noteProgress();
    return this.checkForReset('a command', state);
  }

  /** Removes the hook that makes an exiting worker thread wait for this queue. */
  cancelFinishOnWorkerExit(): void {
    this.removeWorkerExitHook?.();
    this.removeWorkerExitHook = undefined;
  }

  /**
   * Returns `status`, after checking for a lost device. If a GPU reset could have caused the status, this tests the
   * queue with a marker, and treats the device as lost if the marker fails too.
   */
  private checkForReset(call: string, status: number): number {
    const { context } = this;
    context.checkForLoss(call, status);
    if (!mayMeanDeviceLost(status) || this.isProbingForReset || !this.openQueues.has(this)) return status;
    this.isProbingForReset = true;
    // The first marker may fail only because the command before it did.
    if (this.runMarker(0) !== 0 && this.runMarker(0) !== 0) context.markLostByStatus(call, status);
    this.isProbingForReset = false;
    return status;
  }

  /** Enqueues a marker, waits for it, and returns the status. */
  private runMarker(pollMs?: number): number {
    const marker = this.marker();
    if (typeof marker === 'number') return marker;
    const status = marker.wait(pollMs);
    marker.release();
    return status;
  }

  private waitForAll(): number {
    const { context } = this;
    if (context.mayBeAbandoned || context.policy.waitsForMarker) {
      const status = this.runMarker();
      if (context.mayBeAbandoned) return status;
    }
    if (context.lost) return DEVICE_NOT_AVAILABLE;
    this.prepareFinish();
    return api.clFinish(this.handle);
  }

  /**
   * Makes an exiting worker thread wait for this queue. Skipped with a timeout, which could not interrupt that wait.
   */
  private addWorkerExitHook(): void {
    if (this.context.timeout === undefined) this.removeWorkerExitHook = finishOnWorkerExit(this.handle);
  }

  /** On some drivers, `clFinish` waits only if the queue has an unflushed command, so this adds one. */
  private prepareFinish(): void {
    if (this.context.policy.enqueuesMarkerBeforeFinish) api.clEnqueueMarkerWithWaitList(this.handle, 0, null, null);
  }

  private close(): void {
    this.drain();
    this.cancelFinishOnWorkerExit();
    if (!this.context.lost) api.clReleaseCommandQueue(this.handle);
  }

  protected free(): void {
    this.close();
    this.openQueues.delete(this);
  }
}
