import { checkOptions, checkString } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import { DEVICE, QUEUE } from '../opencl/constants';
import { deviceProperties } from '../opencl/devices';
import { startCallsWaitingOn } from './Call';
import { CLEvent } from './CLEvent';
import type { ContextOwner } from './Context';
import type { DriverQueue } from './DriverQueue';
import { startCall } from './submit';
import type { MarkerOrBarrier, Submission } from './Submission';

/** Where and when a launch, transfer or operation runs. */
export interface CommandOptions {
  /** The queue to run on, from `cl.newQueue()`. The default is `cl.queue`. */
  readonly queue?: CLQueue;
  /**
   * Work that must be done first. It is needed only for an order that easycl cannot see: a command already waits for
   * earlier commands that share a buffer, an image or a host array with it, unless both only read.
   */
  readonly after?: CLEvent | readonly CLEvent[];
  /**
   * Cancels asynchronous work, which then rejects with the signal's reason. Work that has reached the device still runs
   * to its end. A blocking call checks the signal only once, before it starts.
   */
  readonly signal?: AbortSignal;
}

/** The options of `cl.newQueue()`. */
export interface QueueOptions {
  /** The queue's name in profiles and error messages. The default is numbered, such as `queue 1`. */
  readonly name?: string;
  /**
   * Lets commands that share no buffer run in any order. The default is `false`. If the device has no out-of-order
   * queues, `newQueue` throws `UNSUPPORTED`.
   */
  readonly outOfOrder?: boolean;
}

/** @internal */
export const COMMAND_OPTIONS = ['queue', 'after', 'signal'];

/**
 * A command queue: launches and transfers that a device runs in order, unless the queue is `outOfOrder`. Commands on
 * different queues may overlap. `cl.queue` is the default queue, and `cl.newQueue()` makes more.
 *
 * @example
 * ```ts
 * const side = cl.newQueue({ name: 'side' });
 * square.in(x).out(y).run1d(n, { queue: side });
 * await side.marker();
 * ```
 */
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

  /** The queue's name in profiles and error messages. That of `cl.queue` is `default`. */
  get name(): string {
    return this.queue.name;
  }

  /** Whether commands that share no buffer may run in any order. */
  get outOfOrder(): boolean {
    return this.queue.outOfOrder;
  }

  /** Blocks until all commands of this queue are done. Throws if one failed, unless its own `CLEvent` reports that. */
  finish(): void {
    this.#startWaitingCalls().finish();
  }

  /**
   * Returns an event that settles when the queue's commands so far are done, and the events in `after` too. On an
   * out-of-order queue, a marker with `after` may wait for those events alone. It does not hold back later commands.
   */
  marker(options: Pick<CommandOptions, 'after'> = {}): CLEvent {
    return this.#synchronize('marker', 'clEnqueueMarkerWithWaitList', options);
  }

  /** Like `marker()`, but later commands of this queue wait for it, even if the queue is out of order. */
  barrier(options: Pick<CommandOptions, 'after'> = {}): CLEvent {
    return this.#synchronize('barrier', 'clEnqueueBarrierWithWaitList', options);
  }

  /**
   * The `cl_command_queue`, for use with other OpenCL libraries. Do not release it: this object still owns it. The
   * first call may block until the queue's commands are done.
   */
  getHandle(): bigint {
    // Turning timing on replaces the handle, so do it now: otherwise, profiling later would invalidate the caller's.
    this.#startWaitingCalls().startTiming();
    return BigInt(this.queue.handle);
  }

  /** Waits for the queue's commands and frees it. It does nothing for `cl.queue`, which is freed with its `EasyCL`. */
  dispose(): void {
    if (this.queue === this.owner.context.queue) return;
    startCallsWaitingOn(this.queue);
    this.queue.release();
  }

  /** Calls `dispose()`, at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('CLQueue', this.name, this.outOfOrder && 'out of order', this.queue.released && 'disposed');
  }

  /** The driver's queue, after starting the calls that were waiting on the host for it. */
  #startWaitingCalls(): DriverQueue {
    this.owner.context.assertOpen();
    if (this.queue.released) throw disposedError(`The queue "${this.name}"`);
    startCallsWaitingOn(this.queue);
    return this.queue;
  }

  #synchronize(name: string, call: MarkerOrBarrier, options: CommandOptions): CLEvent {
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
  const userQueue = new CLQueue(owner, context.openQueue(name, outOfOrder));
  userQueue.queue.ownedBy(userQueue);
  return userQueue;
}

/** @internal */
export async function finishAsync(owner: ContextOwner): Promise<void> {
  owner.context.assertOpen();
  await Promise.all([...owner.context.queues].map((queue) => new CLQueue(owner, queue).marker()));
}
