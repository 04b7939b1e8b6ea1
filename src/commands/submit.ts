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
import type { Held } from './tracker';

/** The two ways to reach a queue, blocking and asynchronous. `tracker.ts` explains the steps that both take. */

export interface Request<Result = unknown> extends Plan<Result> {
  /** What messages call it. */
  readonly name: string;
  /** The user's `queue`, `after` and `signal`, not yet checked. */
  readonly options: { readonly queue?: unknown; readonly after?: unknown; readonly signal?: unknown } | undefined;
  /** An asynchronous call holds these until it is queued, and waits on the host while one is being built. */
  readonly programs?: readonly (Held & { prepare?(): boolean })[];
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

/** The unfinished calls that are named in `after`. Throws if one has failed. */
function callsNamedAfter(context: Context, { name, options }: Request): readonly Call<DeviceWork>[] {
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

function workOf(calls: readonly Call<DeviceWork>[]): readonly DeviceWork[] {
  return calls.length === 0 ? NONE : calls.flatMap((call) => (call.throwIfFailed(), call.running ?? []));
}

/** Queues a call's commands, and waits for them only if they use host memory. */
export function runCall<Result>(request: Request<Result>): Result {
  const { context } = request.owner;
  if (request.options?.signal !== undefined) checkSignal(request.name, request.options.signal);
  const queue = queueOf(context, request);
  const after = request.options?.after === undefined ? NONE : callsNamedAfter(context, request);
  startCallsWaitingOn(queue);
  waitUntilUsable(request.uses, after);
  waitForRoom(queue, 'blocking');
  return Submission.run(request, queue, workOf(after));
}

/** Queues a call's commands now if that needs no wait, and else later. */
export function startCall(request: Request): Call<DeviceWork> {
  const { owner, name, options, uses, programs } = request;
  const { context } = owner;
  const [queue, after] = [queueOf(context, request), callsNamedAfter(context, request)];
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
      // This blocks only if a blocking call needs this one started.
      waitForRoom(queue, 'async');
      context.assertOpen();
      return Submission.start(request, queue, workOf(after), kind);
    },
  });
}
