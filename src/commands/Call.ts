import { onAbort } from '../errors/abort';
import { assertNotPlanning } from './planning';
import { type Dependencies, type Held, Tracker, type Use } from './tracker';

/** What an asynchronous call is to do. */
export interface Task {
  readonly uses: readonly Use[];
  /** Calls on one queue start in order. */
  readonly queue?: object;
  /** The calls that the user named in `after`. If one fails first, this one fails too. */
  readonly after?: readonly Call[];
  readonly signal?: AbortSignal | undefined;
  readonly programs?: readonly Held[] | undefined;
  /** Whether it can start without blocking, once its dependencies are met. */
  isAdmitted?(): boolean;
  /** Gives nothing if there is nothing left to wait for. */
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
/** The waiting calls to look at next: those that only lack admission, and those whose blocker has moved on. */
const candidates = new Set<Call>();
let unfinishedCalls = 0;
let isReviewDue = false;

const heldBy = ({ uses, programs = [] }: Task): Held[] => [...uses, ...programs].filter((each) => 'hold' in each);

/**
 * An asynchronous call, which waits on the host until its dependencies are met and it is admitted. If it is cancelled meanwhile,
 * it drops its task and leaves its queue, but still ends only after its dependencies: later calls rely on it for those.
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
  /** The call before it on its queue. */
  private previous: Call | undefined;
  /** Entries are taken out as they are met. */
  private readonly dependencies: Dependencies<Call>;
  private readonly releases: (() => void)[];
  /** The calls that are waiting for this one to start or end, and those that named it in `after`. */
  private readonly blocked: Call[] = [];
  private readonly followers: Call[] = [];

  constructor(task: Task) {
    const { uses, queue, after = [], signal } = task;
    this.promise = new Promise((resolve, reject) => ([this.resolve, this.reject] = [resolve, reject]));
    [this.task, this.queue, this.isCancellable] = [task, queue, signal !== undefined];
    this.dependencies = tracker.dependenciesOf(uses);
    this.releases = tracker.record(uses, this);
    if (queue) {
      this.previous = tracker.latest.get(queue);
      tracker.latest.set(queue, this);
    }
    for (const earlier of after) {
      addAfter(this.dependencies, earlier);
      if (!earlier.isDone) earlier.followers.push(this);
    }
    for (const held of heldBy(task)) held.hold();
    if (signal) this.releases.push(this.listenTo(signal));
    unfinishedCalls++;
    this.startIfReady();
  }

  get isDone(): boolean {
    return this.state === 'done';
  }

  /** This call, or if it was cancelled before it started, the nearest one ahead of it on its queue that was not. */
  get placeInQueue(): Call | undefined {
    if (!this.failure) return this;
    while (this.previous?.failure) this.previous = this.previous.previous;
    return this.previous;
  }

  /** Starts it now. That first starts or finishes what it depends on, and so may block. */
  startNow(): void {
    if (this.state === 'waiting') assertNotPlanning();
    for (const path: Call[] = [this]; path.length > 0;) {
      const call = path.at(-1)!;
      const blocker = call.state === 'waiting' ? call.firstBlocker() : undefined;
      if (!blocker) path.pop()!.start();
      else if (blocker.state === 'waiting') path.push(blocker);
      else blocker.wait();
    }
  }

  /** Blocks until it is done. A failure is left for the call's owner to see. */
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

  startIfReady(): void {
    if (this.state !== 'waiting') return void candidates.delete(this);
    const blocker = this.firstBlocker();
    if (blocker) {
      candidates.delete(this);
      blocker.blocked.push(this);
    } else if (this.task?.isAdmitted?.() === false) candidates.add(this);
    else this.start();
  }

  /** A method of its own, so that the listener cannot hold the task. */
  private listenTo(signal: AbortSignal): () => void {
    return onAbort(signal, () => this.fail(signal.reason));
  }

  private firstBlocker(): Call | undefined {
    const { queued, done } = this.dependencies;
    while (queued.length > 0 && queued.at(-1)!.state !== 'waiting') queued.pop();
    while (done.at(-1)?.isDone) done.pop();
    const ahead = this.failure ? undefined : (this.previous = this.previous?.placeInQueue);
    return ahead?.state === 'waiting' ? ahead : (queued.at(-1) ?? done.at(-1));
  }

  private start(): void {
    if (this.state !== 'waiting') return;
    this.state = 'running';
    candidates.delete(this);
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
    [this.state, this.running] = ['done', undefined];
    unfinishedCalls--;
    for (const release of this.releases.splice(0)) release();
    if (error !== undefined) this.fail(error);
    if (this.failure) this.reject(this.failure.error);
    else this.resolve();
    this.followers.length = 0;
    this.wakeBlocked();
  }

  /** Fails this call, and all that wait on the host and named it in `after`, directly or not. */
  private fail(error: unknown): void {
    const failing: Call[] = [this];
    for (const call of failing) {
      if (call.failure) continue;
      call.failure = { error };
      if (!call.running?.usesHostMemory) call.reject(error);
      if (call.state === 'waiting') candidates.add(call);
      for (const follower of call.followers.splice(0)) if (follower.state === 'waiting') failing.push(follower);
      call.dropTask();
      call.wakeBlocked();
    }
  }

  private dropTask(): void {
    const { task } = this;
    this.task = undefined;
    if (task) for (const held of heldBy(task)) held.drop();
  }

  private wakeBlocked(): void {
    for (const call of this.blocked.splice(0)) candidates.add(call);
    reviewWaitingCalls();
  }
}

/** Queued work cannot be taken back, so a call that follows a cancellable one stays on the host until that is done. */
function addAfter({ queued, done }: Dependencies<Call>, earlier: Call): void {
  (earlier.isCancellable ? done : queued).push(earlier);
}

/** Something has changed that may let a waiting call start. That happens outside whatever is running now. */
export function reviewWaitingCalls(): void {
  if (isReviewDue || candidates.size === 0) return;
  isReviewDue = true;
  queueMicrotask(() => {
    for (const call of candidates) call.startIfReady();
    isReviewDue = false;
  });
}

/** The latest call that waits on the host and uses a device target. */
export function lastCallWaitingFor(target: object): Call | undefined {
  const call = tracker.latest.get(target);
  return call?.state === 'waiting' ? call : undefined;
}

export function startCallsWaitingOn(queue: object): void {
  if (unfinishedCalls > 0) tracker.latest.get(queue)?.placeInQueue?.startNow();
}

/** Blocks until the host may use memory as `uses` says. A blocking call also gives the calls that it must follow. */
export function waitUntilUsable(uses: readonly Use[], after: readonly Call[] = []): void {
  if (unfinishedCalls === 0) return;
  const dependencies = tracker.dependenciesOf(uses);
  for (const earlier of after) addAfter(dependencies, earlier);
  for (const call of dependencies.queued) call.startNow();
  for (const call of dependencies.done) call.wait();
}
