// This folder orders, enqueues and completes everything that runs on a device. A "call" is one call of the public API,
// such as a launch or a read, and may enqueue several OpenCL commands. Blocking calls enter through `runCall` below,
// and asynchronous calls through `startCall`. Read `tracker.ts` next: it explains the five steps that every call takes.

import { checkSignal } from '../errors/abort';
import { invalid } from '../errors/checks';
import { disposedError, EasyCLError } from '../errors/EasyCLError';
import { hasRoom, waitForRoom } from './admission';
import { Call, startCallsWaitingOn, waitUntilUsable } from './Call';
import { CLEvent } from './CLEvent';
import type { DeviceWork } from './completion';
import type { Context } from './Context';
import { DriverQueue } from './DriverQueue';
import { type Plan, Submission } from './Submission';
import type { Retainable } from './tracker';

/** One call of the public API: its plan, and the user's options for where and when it runs. */
export interface Request<Result = unknown> extends Plan<Result> {
  /** The call's name in error messages. */
  readonly name: string;
  /** The user's `queue`, `after` and `signal`, not yet checked. */
  readonly options: { readonly queue?: unknown; readonly after?: unknown; readonly signal?: unknown } | undefined;
  /**
   * The programs that an asynchronous call needs. The call retains them until it is enqueued, and waits on the host
   * while `prepare` returns false, which means that the program is still being built.
   */
  readonly programs?: readonly (Retainable & { prepare?(): boolean })[];
}

const NONE: readonly never[] = [];

function queueOf(context: Context, { name, options }: Request): DriverQueue {
  context.assertOpen();
  if (options?.queue === undefined) return context.queue;
  const queue = (Object(options.queue) as { queue?: unknown }).queue;
  if (!(queue instanceof DriverQueue)) throw invalid(`${name}: queue`, 'a queue from cl.newQueue()', options.queue);
  if (queue.context !== context)
    throw new EasyCLError('WRONG_CONTEXT', `${name}: the queue belongs to another EasyCL. Use one from this EasyCL.`);
  if (queue.released) throw disposedError(`The queue "${queue.name}"`);
  return queue;
}

/** The unfinished calls in the user's `after` option. Throws if any call in that option has failed. */
function callsInAfterOption(context: Context, { name, options }: Request): readonly Call<DeviceWork>[] {
  return [options?.after === undefined ? [] : options.after].flat().flatMap((event) => {
    if (!(event instanceof CLEvent))
      throw invalid(`${name}: after`, 'a CLEvent or an array of them (await any other promise first)', event);
    const { call } = event;
    call.throwIfFailed();
    if (call.isDone) return [];
    if ((call.queue as DriverQueue).context === context) return call;
    const message = `${name}: an event in "after" belongs to another EasyCL. Await it first instead.`;
    throw new EasyCLError('WRONG_CONTEXT', message);
  });
}

/** The work that `calls` still have on the device. Throws if any of them has failed. */
function workOf(calls: readonly Call<DeviceWork>[]): readonly DeviceWork[] {
  if (calls.length === 0) return NONE;
  return calls.flatMap((call) => {
    call.throwIfFailed();
    return call.running ?? [];
  });
}

/** Runs a blocking call: enqueues its commands, and waits for them only if they use host memory. */
export function runCall<Result>(request: Request<Result>): Result {
  const { context } = request.owner;
  if (request.options?.signal !== undefined) checkSignal(request.name, request.options.signal);
  const queue = queueOf(context, request);
  const after = request.options?.after === undefined ? NONE : callsInAfterOption(context, request);
  startCallsWaitingOn(queue);
  waitUntilUsable(request.uses, after);
  waitForRoom(queue, 'blocking');
  return Submission.run(request, queue, workOf(after));
}

/** Starts an asynchronous call. Its commands are enqueued now if that would not block, and otherwise later. */
export function startCall(request: Request): Call<DeviceWork> {
  const { owner, name, options, uses, programs } = request;
  const { context } = owner;
  const queue = queueOf(context, request);
  const after = callsInAfterOption(context, request);
  const signal = checkSignal(name, options?.signal);
  const kind = signal ? 'cancellable' : 'async';
  const isBuilt = (): boolean => programs?.every((program) => program.prepare?.() !== false) ?? true;
  return new Call({
    uses,
    queue,
    after,
    signal,
    programs,
    isAdmitted: () => context.lost !== undefined || (isBuilt() && hasRoom(queue, kind)),
    start() {
      // The queue has room already, unless a blocking call is forcing this call to start early.
      waitForRoom(queue, 'async');
      context.assertOpen();
      return Submission.start(request, queue, workOf(after), kind);
    },
  });
}
