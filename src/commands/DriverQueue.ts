import { isMainThread } from 'node:worker_threads';
import { api } from '../opencl/api';
import { QUEUE } from '../opencl/constants';
import { createQueue } from '../opencl/contexts';
import { type EventHandle, getWord, type QueueHandle, words } from '../opencl/handles';
import { Resource } from '../opencl/Resource';
import { DEVICE_NOT_AVAILABLE, mayMeanLoss } from '../opencl/status';
import { pollEvent, stateOfEvent, waitForEvent } from '../opencl/waitForEvent';
import { finishWithWorker } from '../opencl/workerExit';
import { completeFinishedWork, InFlight } from './completion';
import type { DeviceConnection } from './DeviceConnection';
import { DriverEvent } from './DriverEvent';

const propertiesOf = (outOfOrder: boolean, isTimed: boolean): number =>
  (isTimed ? QUEUE.PROFILING : 0) | (outOfOrder ? QUEUE.OUT_OF_ORDER : 0);

/** A `cl_command_queue`, and the ways to wait for it. Users see it as a `CLQueue`. */
export class DriverQueue extends Resource {
  readonly inFlight: InFlight = new InFlight(this);
  handle: QueueHandle;
  private unhook: (() => void) | undefined;
  private isTesting = false;

  /** It is in `openQueues` until it is freed. */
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
    this.finishWithWorker();
    openQueues.add(this);
  }

  /** OpenCL 1.2 cannot switch timing on, so this waits for the driver's queue and puts another in its place. */
  startTiming(): void {
    if (this.isTimed) return;
    const handle = createQueue(this.context, propertiesOf(this.outOfOrder, true));
    this.close();
    [this.handle, this.isTimed] = [handle, true];
    this.finishWithWorker();
  }

  flush(): void {
    if (this.released) return;
    if (this.context.lost) throw this.context.lost;
    this.check('clFlush', api.clFlush(this.handle));
    // A worker that is terminated gets a bare `clFinish`, with no chance to prepare for it.
    if (!isMainThread) this.prepareFinish();
  }

  /** Throws unless `status`, which a call on this queue gave, is 0. */
  check(call: string, status: number): void {
    if (status !== 0) this.context.check(call, this.noteStatus(call, status));
  }

  /** An event for all commands so far, or the driver's status if it refuses. */
  marker(): DriverEvent | number {
    const { context, handle } = this;
    const [call, event] = ['clEnqueueMarkerWithWaitList', words([0])] as const;
    const status = context.lost ? DEVICE_NOT_AVAILABLE : context.noteStatus(call, api[call](handle, 0, null, event));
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
    const status = this.noteStatus('clFinish', this.waitForAll());
    this.inFlight.noteDrained(status);
    return status;
  }

  /** Blocks until one of its commands has ended or the device is lost, and returns the status of the wait. */
  waitFor(event: EventHandle, pollMs = this.context.policy.pollMs): number {
    const { context, handle } = this;
    if (context.lost) return DEVICE_NOT_AVAILABLE;
    if (!context.mayBeAbandoned) {
      const status = waitForEvent(event, handle, pollMs);
      // The wait says only that a command failed, and its event says why.
      if (status !== 0) context.noteStatus('a command', stateOfEvent(event));
      return this.noteStatus('clWaitForEvents', status);
    }
    if (this.openQueues.has(this)) context.noteStatus('clFlush', api.clFlush(handle));
    // Other commands that finish meanwhile restart the timeout.
    const state = pollEvent(event, () => (completeFinishedWork(), context.hasTimedOut()));
    if (state > 0) return DEVICE_NOT_AVAILABLE;
    context.noteProgress();
    return this.noteStatus('a command', state);
  }

  /** The end of a worker thread no longer waits for this queue. */
  forgetWorker(): void {
    this.unhook?.();
    this.unhook = undefined;
  }

  /** Returns `status`. If a reset could be its cause, the device is lost unless the queue can still run a marker. */
  private noteStatus(call: string, status: number): number {
    const { context } = this;
    context.noteStatus(call, status);
    if (!mayMeanLoss(status) || this.isTesting || !this.openQueues.has(this)) return status;
    this.isTesting = true;
    // The first marker may fail only because the command before it did.
    if (this.runMarker(0) !== 0 && this.runMarker(0) !== 0) context.loseAfter(call, status);
    this.isTesting = false;
    return status;
  }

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

  /** Not with a timeout: the hook is a bare `clFinish`, which no timeout could end. */
  private finishWithWorker(): void {
    if (this.context.timeout === undefined) this.unhook = finishWithWorker(this.handle);
  }

  private prepareFinish(): void {
    if (this.context.policy.marksBeforeFinish) api.clEnqueueMarkerWithWaitList(this.handle, 0, null, null);
  }

  private close(): void {
    this.drain();
    this.forgetWorker();
    if (!this.context.lost) api.clReleaseCommandQueue(this.handle);
  }

  protected free(): void {
    this.close();
    this.openQueues.delete(this);
  }
}
