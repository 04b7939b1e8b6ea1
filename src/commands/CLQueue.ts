import { checkOptions, checkString } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { DEVICE, QUEUE } from '../opencl/constants';
import { deviceProperties } from '../opencl/devices';
import { startCallsWaitingOn } from './Call';
import { CLEvent } from './CLEvent';
import type { ContextOwner } from './Context';
import type { DriverQueue } from './DriverQueue';
import { startCall } from './submit';
import type { Submission, SyncCall } from './Submission';

/** Where and when a command runs. */
export interface CommandOptions {
  /** The queue; `cl.queue` unless given. */
  readonly queue?: CLQueue;
  /** Work that must be done first. Work on the same buffers is waited for without this. */
  readonly after?: CLEvent | readonly CLEvent[];
  /** Cancels asynchronous work that has not reached the device. A blocking call only checks it first. */
  readonly signal?: AbortSignal;
}

export interface QueueOptions {
  /** What the profiler calls it. */
  readonly name?: string;
  /** Lets commands that share no buffer run in any order. */
  readonly outOfOrder?: boolean;
}

/** @internal */
export const COMMAND_OPTIONS = ['queue', 'after', 'signal'];

/** A stream of commands. Commands on different queues may overlap. */
export class CLQueue implements Disposable {
  /** @internal */
  readonly owner: ContextOwner;
  /** @internal */
  readonly queue: DriverQueue;

  /** @internal */
  constructor(owner: ContextOwner, queue: DriverQueue) {
    this.owner = owner;
    this.queue = queue;
  }

  get name(): string {
    return this.queue.name;
  }

  /** Whether commands that share no buffer may run in any order. */
  get outOfOrder(): boolean {
    return this.queue.outOfOrder;
  }

  /** Blocks until all commands of this queue are done. */
  finish(): void {
    this.#withAllQueued().finish();
  }

  /** An event for all commands so far, or, with `after`, for those events. It holds nothing up. */
  marker(options: Pick<CommandOptions, 'after'> = {}): CLEvent {
    return this.#synchronize('marker', 'clEnqueueMarkerWithWaitList', options);
  }

  /** A marker that later commands of this queue wait for. */
  barrier(options: Pick<CommandOptions, 'after'> = {}): CLEvent {
    return this.#synchronize('barrier', 'clEnqueueBarrierWithWaitList', options);
  }

  /** The `cl_command_queue`, for other libraries. It stays this object's to release. */
  getHandle(): bigint {
    // Timing it now means that the handle never has to be replaced.
    this.#withAllQueued().startTiming();
    return BigInt(this.queue.handle);
  }

  /** Waits for the queue's commands and frees it. The default queue goes only with its `EasyCL`. */
  dispose(): void {
    if (this.queue === this.owner.context.queue) return;
    startCallsWaitingOn(this.queue);
    this.queue.release();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    return shown('CLQueue', this.name, this.outOfOrder && 'out of order', this.queue.released && 'disposed');
  }

  #withAllQueued(): DriverQueue {
    this.owner.context.assertOpen();
    if (this.queue.released) throw disposedError(`The queue "${this.name}"`);
    startCallsWaitingOn(this.queue);
    return this.queue;
  }

  #synchronize(name: string, call: SyncCall, options: CommandOptions): CLEvent {
    return CLEvent.attempt(() => {
      checkOptions(name, options, ['after']);
      const enqueueCommands = (submission: Submission): void => submission.synchronize(call);
      return startCall({ owner: this.owner, name, options: { ...options, queue: this }, uses: [], enqueueCommands });
    });
  }
}

/** @internal */
export function newQueue(owner: ContextOwner, options: QueueOptions): CLQueue {
  const { context } = owner;
  context.assertOpen();
  checkOptions('newQueue', options, ['name', 'outOfOrder']);
  const { name, outOfOrder = false } = options;
  if (name !== undefined) checkString('name', name);
  const { id, name: device } = context.device;
  if (outOfOrder && !(deviceProperties(id).number(DEVICE.QUEUE_PROPERTIES) & QUEUE.OUT_OF_ORDER))
    throw new EasyCLError('UNSUPPORTED', `${device} has no out-of-order queues. Use several in-order ones.`);
  const made = new CLQueue(owner, context.openQueue(name, outOfOrder));
  made.queue.ownedBy(made);
  return made;
}

/** @internal */
export async function finishAsync(owner: ContextOwner): Promise<void> {
  owner.context.assertOpen();
  await Promise.all([...owner.context.queues].map((queue) => new CLQueue(owner, queue).marker()));
}
