import { checkSignal, onAbort } from '../errors/abort';
import { checkOptions, invalid } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { api } from '../opencl/api';
import { type HeldWork, startHeldIn, startHeldOn, startOrHold } from './backlog';
import { CLEvent } from './CLEvent';
import type { Context } from './Context';
import type { DriverEvent } from './DriverEvent';
import type { DriverQueue } from './DriverQueue';
import { claimHostArrays, type HostUse } from './hostClaims';
import { type Command, Submission } from './Submission';

/** Where and when a command runs. */
export interface CommandOptions {
  /** The queue; `cl.queue` unless given. */
  readonly queue?: CLQueue;
  /** Work that must be done first. Work on the same buffers is waited for without this. */
  readonly after?: CLEvent | readonly CLEvent[];
  /** Cancels asynchronous work that has not reached the device. A blocking call only checks it first. */
  readonly signal?: AbortSignal;
}

/** @internal The object whose collection closes a context. Whatever uses the context holds on to it. */
export interface ContextOwner {
  readonly context: Context;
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
    startHeldOn(this.#open());
    this.queue.finish();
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
    startHeldOn(this.#open());
    return BigInt(this.queue.lend());
  }

  /** Waits for the queue's commands and frees it. The default queue goes only with its `EasyCL`. */
  dispose(): void {
    if (this.queue === this.owner.context.queue) return;
    startHeldOn(this.queue);
    this.queue.release();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [INSPECT](): string {
    return shown('CLQueue', this.name, this.outOfOrder && 'out of order', this.queue.released && 'disposed');
  }

  #open(): DriverQueue {
    return queueOf(this.owner.context, 'queue', this);
  }

  #synchronize(where: string, call: SyncCall, options: CommandOptions): CLEvent {
    return CLEvent.attempt(() => {
      checkOptions(where, options, ['after']);
      return submitAsync(this.owner, where, { ...options, queue: this }, (submission) => synchronize(submission, call));
    });
  }
}

type SyncCall = 'clEnqueueMarkerWithWaitList' | 'clEnqueueBarrierWithWaitList';

/** @internal Enqueues a marker or a barrier, which counts as a write to `writes`. */
export function synchronize(submission: Submission, call: SyncCall, order?: Pick<Command, 'writes' | 'after'>): void {
  submission.enqueue({ call, ...order, issue: (queue, ...wait) => api[call](queue, ...wait) });
}

function queueOf(context: Context, where: string, chosen: unknown): DriverQueue {
  context.assertOpen();
  if (chosen === undefined) return context.queue;
  if (!(chosen instanceof CLQueue)) throw invalid(`${where}: queue`, 'a queue from cl.newQueue()', chosen);
  if (chosen.owner.context !== context) {
    throw new EasyCLError('WRONG_CONTEXT', `${where}: the queue belongs to another EasyCL. Use one from this EasyCL.`);
  }
  if (chosen.queue.released) throw disposedError(`The queue "${chosen.name}"`);
  return chosen.queue;
}

const NO_EVENTS: readonly DriverEvent[] = [];

function eventsOf(context: Context, where: string, after: unknown): readonly DriverEvent[] {
  if (after === undefined) return NO_EVENTS;
  return (Array.isArray(after) ? after : [after]).flatMap((event) => {
    if (event instanceof CLEvent) return event.dependency(context, where) ?? [];
    throw invalid(`${where}: after`, 'a CLEvent or an array of them (await any other promise first)', event);
  });
}

/** @internal Runs the commands that `fill` enqueues, and waits for them if they use host memory. */
export function submit<T>(
  { context }: ContextOwner,
  where: string,
  options: CommandOptions | undefined,
  fill: (submission: Submission) => T,
): T {
  if (options?.signal !== undefined) checkSignal(where, options.signal);
  startHeldIn(context);
  return Submission.run(
    context,
    queueOf(context, where, options?.queue),
    eventsOf(context, where, options?.after),
    fill,
  );
}

/** @internal What an asynchronous call works on, so that it can keep its place among other calls if it starts late. */
export interface CallNeeds {
  /** The storages of its buffers, and its images and samplers. */
  readonly objects?: readonly object[];
  readonly hostArrays?: readonly HostUse[];
  /** Held from the call until the work is queued, which waits for `isReady`. */
  readonly program?: { hold(): unknown; drop(): void; isReady?(): boolean };
}

/** How much asynchronous work a queue is given. More waits on the host. */
const MAX_LOAD = 1024;
/** Where each new buffer is a risk, no more than the pool's buffers can serve. */
const MAX_LOAD_POOLED = 32;
/** A driver cannot take work back, so it gets only enough that can be cancelled to keep the device busy. */
const MAX_CANCELLABLE = 2;

/** @internal Starts the commands that `fill` enqueues: now if it can without blocking, and else later. */
export function submitAsync(
  owner: ContextOwner,
  where: string,
  options: CommandOptions | undefined,
  fill: (submission: Submission) => void,
  { objects = [], hostArrays = [], program }: CallNeeds = {},
): CLEvent {
  const { context } = owner;
  const [chosen, after] = [options?.queue, [options?.after ?? []].flat()];
  const queue = queueOf(context, where, chosen);
  eventsOf(context, where, options?.after);

  const signal = checkSignal(where, options?.signal);

  const event = CLEvent.pending(context);
  const { blockers, release } = claimHostArrays(hostArrays, event);
  const stopListening = signal && onAbort(signal, () => event.cancel(signal.reason));
  let isCounted = false;
  event.onSettled = () => {
    release();
    stopListening?.();
    if (isCounted) queue.cancellable--;
  };
  program?.hold();
  const enqueue = (submission: Submission): void => {
    // Collecting the owner would close the context, which blocks until this work is done.
    submission.onEnd(() => owner);
    fill(submission);
    if (!submission.last && submission.isOrdered) synchronize(submission, 'clEnqueueMarkerWithWaitList');
  };
  const maxLoad = context.quirks.damagesStackAfterRequests ? MAX_LOAD_POOLED : MAX_LOAD;
  const hasRoom = (): boolean =>
    program?.isReady?.() !== false && queue.load < maxLoad && (!signal || queue.cancellable < MAX_CANCELLABLE);
  const work: HeldWork = {
    context,
    keys: [queue, ...objects],
    // A cancelled call keeps its place, since later ones count on it for the host arrays that it has claimed.
    canStart: () =>
      (signal?.aborted === true || context.lost !== undefined || hasRoom()) &&
      blockers.every(({ isSettled }) => isSettled),
    start() {
      for (const blocker of blockers.splice(0)) blocker.block();
      if ((isCounted = signal !== undefined)) queue.cancellable++;
      event.begin(() =>
        Submission.start(context, queueOf(context, where, chosen), eventsOf(context, where, after.splice(0)), enqueue),
      );
      program?.drop();
    },
  };
  event.held = startOrHold(
    work,
    [...after, ...blockers].map(({ held }) => held),
  );
  return event;
}
