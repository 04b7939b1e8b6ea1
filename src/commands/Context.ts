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

/** The object whose collection closes a context. Whatever uses the context holds on to it. */
export interface ContextOwner {
  readonly context: Context;
}

const open = new Set<Context>();
let exitHooked = false;

/** PoCL crashes when the process ends with a launch still queued. */
function finishAll(): void {
  for (const context of open) for (const queue of context.queues) queue.drain();
  // The process goes on after a worker, so what the worker made must go with it.
  if (!isMainThread) for (const context of open) context.release();
}

/** A context on one device, and everything made in it. */
export class Context extends DeviceConnection {
  readonly queues = new Set<DriverQueue>();
  /** The default queue. */
  readonly queue: DriverQueue;
  /** Memory that is kept for reuse, and given back when an allocation fails. */
  readonly idlePools: { empty(): void }[] = [];
  /** The context of the device that this one's is a part of. */
  parent: Context | undefined;
  /** Runs after the context is released. */
  onFree: (() => void) | undefined;
  recorder: Recorder | undefined;
  /** Whether queues record their commands' times, which slows some GPUs. Once on, it stays on. */
  private timesCommands = false;
  private queuesMade = 0;
  /** The calls to `map` that have not returned, here or on a sub-device. Their memory must not be freed. */
  private openMappings = 0;

  constructor(device: DeviceInfo, timeout?: number) {
    const loss = policyFor(device).findLoss?.();
    if (loss) throw loss;
    super(open, createContext(device), device, timeout);
    if (!exitHooked) process.on('exit', finishAll);
    exitHooked = true;
    try {
      this.queue = this.openQueue('default', false);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  override get weight(): number {
    return 2 ** 20;
  }

  /** For the code that writes and builds kernels. Queues, launches and memory follow `policy`. */
  get quirks(): Quirks {
    return quirksOf(this.device);
  }

  openQueue(name: string | undefined, outOfOrder: boolean): DriverQueue {
    const number = this.queuesMade++;
    return new DriverQueue(this, this.queues, name ?? `queue ${number}`, outOfOrder, this.timesCommands);
  }

  /** Sends commands' times to `recorder` from now on. The first recorder waits for queued work. */
  record(recorder: Recorder | undefined): void {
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

  /** Frees what memory it can on the device, for one more try at an allocation. */
  makeRoom(): void {
    for (const context of open) {
      if (context.device.id !== this.device.id) continue;
      // The driver frees released memory only when the commands that use it are done.
      for (const queue of context.queues) queue.drain();
      for (const pool of context.idlePools) pool.empty();
    }
    collectNow();
    if (this.lost) throw this.lost;
  }

  /** For users: unlike `release`, it refuses to free memory that a running function has a view of. */
  dispose(): void {
    if (this.openMappings > 0)
      throw new EasyCLError('ACCESS_DENIED', 'dispose: a call to map() is still running. Dispose after it returns.');
    this.startWaitingCalls();
    this.release();
  }

  protected onLost(): void {
    for (const queue of this.queues) queue.forgetWorker();
    // Later, since this may be the middle of a call.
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
