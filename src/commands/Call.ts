import { onAbort } from '../errors/abort';
import { assertNotPlanning } from './planning';
import { type Dependencies, type Retainable, Tracker, type Use } from './tracker';

/** What an asynchronous call is to do. */
export interface Task {
  readonly uses: readonly Use[];
  /** Calls on one queue start in order. */
  readonly queue?: object;
  /** The calls in the user's `after` option. If any of them fails before this task starts, this task fails too. */
  readonly after?: readonly Call[];
  readonly signal?: AbortSignal | undefined;
  /** Retained until the task starts or is cancelled. */
  readonly programs?: readonly Retainable[] | undefined;
  /** Whether the task can start without blocking, once its dependencies are met. */
  isAdmitted?(): boolean;
  /** Starts the task. Returns undefined if it has left nothing to wait for. */
  start(): Running | undefined;
}

/** A task that has started. */
export interface Running {
  /** If true, a cancelled call rejects only at its end, since the rejection gives its arrays back to the user. */
  readonly usesHostMemory: boolean;
  onDone: ((error: unknown) => void) | undefined;
  wait(): void;
}

const tracker = new Tracker<Call>();
/**
 * The waiting calls that the next review tries to start: those that only lack admission, and those whose blocker has
 * started, ended or failed.
 */
const callsToReview = new Set<Call>();
let unfinishedCalls = 0;
let isReviewScheduled = false;

const retainablesOf = ({ uses, programs = [] }: Task): Retainable[] =>
  [...uses, ...programs].filter((each) => 'hold' in each);

/**
 * An asynchronous call, which waits on the host until its dependencies are met and it is admitted.
 *
 * A call that is cancelled while it waits rejects at once, drops its task and no longer holds up its queue. It still
 * becomes `done` only after its dependencies, because later calls may depend on those only through this call.
 */
export class Call<Started extends Running = Running> {
  state: 'waiting' | 'running' | 'done' = 'waiting';
  failure: { error: unknown } | undefined;
  running: Started | undefined;
  readonly promise: Promise<void>;
  readonly queue: object | undefined;
  readonly isCancellable: boolean;
  private task: Task | undefined;
  private resolve!: () => void;
  private reject!: (error: unknown) => void;
  /** The previous call on the same queue. */
  private previous: Call | undefined;
  /** The dependencies that may still be unmet. `firstBlocker` removes those that are met. */
  private readonly dependencies: Dependencies<Call>;
  /** Run when the call ends, to release its claims on host memory and its abort listener. */
  private readonly cleanups: (() => void)[];
  /** The calls that are waiting for this call to start or end. */
  private readonly blocked: Call[] = [];
  /** The calls that named this call in `after`, and so fail with it. */
  private readonly followers: Call[] = [];

  constructor(task: Task) {
    const { uses, queue, after = [], signal } = task;
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.task = task;
    this.queue = queue;
    this.isCancellable = signal !== undefined;
    this.dependencies = tracker.dependenciesOf(uses);
    this.cleanups = tracker.record(uses, this);
    if (queue) {
      this.previous = tracker.latest.get(queue);
      tracker.latest.set(queue, this);
    }
    for (const earlier of after) {
      addAfterDependency(this.dependencies, earlier);
      if (!earlier.isDone) earlier.followers.push(this);
    }
    for (const retainable of retainablesOf(task)) retainable.hold();
    if (signal) this.cleanups.push(this.listenTo(signal));
    unfinishedCalls++;
    this.startIfReady();
  }

  get isDone(): boolean {
    return this.state === 'done';
  }

  /** This call, or if it was cancelled before it started, the nearest earlier call on its queue that was not. */
  get selfOrLivePredecessor(): Call | undefined {
    if (!this.failure) return this;
    while (this.previous?.failure) this.previous = this.previous.previous;
    return this.previous;
  }

  /** Starts the call now, admitted or not. Its dependencies are started or finished first, so this may block. */
  startNow(): void {
    if (this.state === 'waiting') assertNotPlanning();
    // A depth-first walk with its own stack, since a chain of dependencies can be thousands of calls long.
    for (const stack: Call[] = [this]; stack.length > 0;) {
      const call = stack.at(-1)!;
      const blocker = call.state === 'waiting' ? call.firstBlocker() : undefined;
      if (!blocker) stack.pop()!.start();
      else if (blocker.state === 'waiting') stack.push(blocker);
      else blocker.wait();
    }
  }

  /** Blocks until the call is done. If the call failed, this does not throw: `throwIfFailed` and the promise do. */
  wait(): void {
    this.startNow();
    if (this.running) assertNotPlanning();
    this.running?.wait();
  }

  throwIfFailed(): void {
    if (!this.failure) return;
    // The caller now has the error, so the rejection is not an unhandled one.
    this.promise.catch(() => undefined);
    throw this.failure.error;
  }

  /** Starts the call if it can start. Otherwise, registers it to be tried again when its obstacle may have gone. */
  startIfReady(): void {
    if (this.state !== 'waiting') {
      callsToReview.delete(this);
      return;
    }
    const blocker = this.firstBlocker();
    if (blocker) {
      callsToReview.delete(this);
      blocker.blocked.push(this);
    } else if (this.task?.isAdmitted?.() === false) callsToReview.add(this);
    else this.start();
  }

  /** A separate method, because a closure made in the constructor would capture the task and keep its arrays alive. */
  private listenTo(signal: AbortSignal): () => void {
    return onAbort(signal, () => this.fail(signal.reason));
  }

  /** An earlier call that must start or end before this call can start, if there is one. */
  private firstBlocker(): Call | undefined {
    const { queued, done } = this.dependencies;
    while (queued.length > 0 && queued.at(-1)!.state !== 'waiting') queued.pop();
    while (done.at(-1)?.isDone) done.pop();
    // A cancelled call has left its queue, so only its dependencies can block it.
    if (!this.failure) {
      this.previous = this.previous?.selfOrLivePredecessor;
      if (this.previous?.state === 'waiting') return this.previous;
    }
    return queued.at(-1) ?? done.at(-1);
  }

  private start(): void {
    if (this.state !== 'waiting') return;
    this.state = 'running';
    callsToReview.delete(this);
    if (!this.failure) this.previous = undefined;
    try {
      this.running = this.task?.start() as Started | undefined;
    } catch (error) {
      this.fail(error);
    }
    this.dropTask();
    if (!this.running) return this.end(undefined);
    this.running.onDone = (error) => this.end(error);
    this.wakeBlocked();
  }

  private end(error: unknown): void {
    this.state = 'done';
    this.running = undefined;
    unfinishedCalls--;
    for (const cleanup of this.cleanups.splice(0)) cleanup();
    if (error !== undefined) this.fail(error);
    if (this.failure) this.reject(this.failure.error);
    else this.resolve();
    this.followers.length = 0;
    this.wakeBlocked();
  }

  /** Fails this call, and every call still waiting on the host that follows it through a chain of `after` options. */
  private fail(error: unknown): void {
    const failing: Call[] = [this];
    for (const call of failing) {
      if (call.failure) continue;
      call.failure = { error };
      if (!call.running?.usesHostMemory) call.reject(error);
      if (call.state === 'waiting') callsToReview.add(call);
      for (const follower of call.followers.splice(0)) if (follower.state === 'waiting') failing.push(follower);
      call.dropTask();
      call.wakeBlocked();
    }
  }

  private dropTask(): void {
    const { task } = this;
    this.task = undefined;
    if (task) for (const retainable of retainablesOf(task)) retainable.drop();
  }

  private wakeBlocked(): void {
    for (const call of this.blocked.splice(0)) callsToReview.add(call);
    reviewWaitingCalls();
  }
}

/**
 * Adds a dependency on a call named in `after`. Enqueued commands cannot be cancelled, so if `earlier` is cancellable,
 * the later call stays on the host until `earlier` is done.
 */
function addAfterDependency({ queued, done }: Dependencies<Call>, earlier: Call): void {
  (earlier.isCancellable ? done : queued).push(earlier);
}

/**
 * Tries to start the waiting calls, after a change that may have unblocked some. This happens in a microtask, so that
 * no call starts in the middle of another.
 */
export function reviewWaitingCalls(): void {
  if (isReviewScheduled || callsToReview.size === 0) return;
  isReviewScheduled = true;
  queueMicrotask(() => {
    for (const call of callsToReview) call.startIfReady();
    isReviewScheduled = false;
  });
}

/** The latest call that uses `target`, a `DeviceUse.target`, if that call is still waiting on the host. */
export function lastCallWaitingFor(target: object): Call | undefined {
  const call = tracker.latest.get(target);
  return call?.state === 'waiting' ? call : undefined;
}

/** Forces every call that waits on the host for `queue` to start. This may block. */
export function startCallsWaitingOn(queue: object): void {
  if (unfinishedCalls > 0) tracker.latest.get(queue)?.selfOrLivePredecessor?.startNow();
}

/** Blocks until no asynchronous call conflicts with `uses`, and the calls in `after` are far enough along to follow. */
export function waitUntilUsable(uses: readonly Use[], after: readonly Call[] = []): void {
  if (unfinishedCalls === 0) return;
  const dependencies = tracker.dependenciesOf(uses);
  for (const earlier of after) addAfterDependency(dependencies, earlier);
  for (const call of dependencies.queued) call.startNow();
  for (const call of dependencies.done) call.wait();
}
