import { isMainThread } from 'node:worker_threads';
import { EasyCLError } from '../errors/EasyCLError';
import { api } from '../opencl/api';
import { collectNow } from '../opencl/collector';
import { createContext } from '../opencl/contexts';
import type { DeviceInfo } from '../opencl/devices';
import { policyFor } from '../opencl/policy';
import { type Quirks, quirksOf } from '../opencl/quirks';
import type { Recorder } from './activity';
import { reviewWaitingCalls, startCallsWaitingOn } from './Call';
import { completeFinishedWork } from './completion';
import { DeviceConnection } from './DeviceConnection';
import { DriverQueue } from './DriverQueue';

/** The context is released when this object is garbage-collected, so everything that uses the context refers to it. */
export interface ContextOwner {
  readonly context: Context;
}

const openContexts = new Set<Context>();
let exitHooked = false;

/** PoCL crashes when the process ends with a launch still queued. */
function finishAllAtExit(): void {
  for (const context of openContexts) for (const queue of context.queues) queue.drain();
  // The process outlives a worker thread, so the worker's driver objects would leak.
  if (!isMainThread) for (const context of openContexts) context.release();
}

/** A context on one device, and everything made in it. */
export class Context extends DeviceConnection {
  readonly queues = new Set<DriverQueue>();
  /** The default queue. */
  readonly queue: DriverQueue;
  /** Memory that is kept for reuse, and given back when an allocation fails. */
  readonly idlePools: { empty(): void }[] = [];
  /** For a sub-device: the context of the device that was partitioned. */
  parent: Context | undefined;
  /** Runs after the context is released. */
  onFree: (() => void) | undefined;
  /** Set while the profiler is on. */
  recorder: Recorder | undefined;
  /** Whether queues record their commands' times, which slows some GPUs. Once on, it stays on. */
  private timesCommands = false;
  private queuesMade = 0;
  /**
   * How many calls to `map` are running, here or on a sub-device. The memory that they have mapped must not be freed.
   */
  private openMappings = 0;

  constructor(device: DeviceInfo, timeout?: number) {
    const loss = policyFor(device).detectLoss?.();
    if (loss) throw loss;
    super(openContexts, createContext(device), device, timeout);
    if (!exitHooked) process.on('exit', finishAllAtExit);
    exitHooked = true;
    try {
      this.queue = this.openQueue('default', false);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  override get estimatedBytes(): number {
    return 2 ** 20;
  }

  /** For the code that generates and builds kernels. Code for queues, launches and memory uses `policy` instead. */
  get quirks(): Quirks {
    return quirksOf(this.device);
  }

  openQueue(name: string | undefined, outOfOrder: boolean): DriverQueue {
    const number = this.queuesMade++;
    return new DriverQueue(this, this.queues, name ?? `queue ${number}`, outOfOrder, this.timesCommands);
  }

  /** Sends commands' times to `recorder` from now on. The first time, this blocks until all queued work is done. */
  setRecorder(recorder: Recorder | undefined): void {
    if (recorder) {
      for (const queue of this.queues) queue.startTiming();
      this.timesCommands = true;
    }
    this.recorder = recorder;
  }

  countMapping(change: 1 | -1): void {
    this.openMappings += change;
    this.parent?.countMapping(change);
  }

  /** Queues the asynchronous calls that still wait on the host. */
  startWaitingCalls(): void {
    for (const queue of this.queues) startCallsWaitingOn(queue);
  }

  finish(): void {
    this.assertOpen();
    this.startWaitingCalls();
    for (const queue of this.queues) queue.finish();
  }

  /** Frees as much of the device's memory as possible, in every context, before a failed allocation is tried again. */
  reclaimMemory(): void {
    for (const context of openContexts) {
      if (context.device.id !== this.device.id) continue;
      // The driver frees released memory only when the commands that use it are done.
      for (const queue of context.queues) queue.drain();
      for (const pool of context.idlePools) pool.empty();
    }
    collectNow();
    if (this.lost) throw this.lost;
  }

  /**
   * `release` for users. It throws while a `map` callback is running, and first starts the calls that wait on the host.
   */
  dispose(): void {
    if (this.openMappings > 0)
      throw new EasyCLError('ACCESS_DENIED', 'dispose: a call to map() is still running. Dispose after it returns.');
    this.startWaitingCalls();
    this.release();
  }

  protected onLost(): void {
    for (const queue of this.queues) queue.cancelFinishOnWorkerExit();
    // Deferred, since the loss may be noticed in the middle of a call.
    queueMicrotask(completeFinishedWork);
    reviewWaitingCalls();
  }

  protected free(): void {
    for (const queue of this.queues) queue.drain();
    for (const resource of [...this.resources].reverse()) resource.release();
    if (this.isLost()) return;
    api.clReleaseContext(this.handle);
    this.onFree?.();
  }
}
