import { EasyCLError, messageOf } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { type HeldCall, reviewBacklog, startHeld } from './backlog';
import type { Context } from './Context';
import type { DriverEvent } from './DriverEvent';
import type { DriverQueue } from './DriverQueue';
import { Submission } from './Submission';
import { settleFinished, unwatch, watch } from './waiter';

/** This many bytes of host arrays weigh on a queue as much as one more call does. */
const BYTES_PER_CALL = 2 ** 18;

/** Work in flight on the device. Await it, `wait()` for it, or name it in another command's `after`. */
export class CLEvent implements Promise<void> {
  readonly [Symbol.toStringTag]: string = 'CLEvent';
  readonly #promise: Promise<void>;
  #resolve!: () => void;
  #reject!: (error: unknown) => void;
  #submission: Submission | undefined;
  #failure: { error: unknown } | undefined;
  #weight = 0;
  readonly #context: Context | undefined;
  /** @internal Its place in the backlog, if it did not start at once. */
  held: HeldCall | undefined;
  /** @internal */
  isSettled = false;
  /** @internal */
  onSettled: ((failure: unknown) => void) | undefined;

  /** @internal */
  static pending(context: Context): CLEvent {
    return new CLEvent(context);
  }

  /** @internal */
  [INSPECT](): string {
    const state = this.isSettled ? 'done' : this.#submission ? 'on the device' : 'waiting on the host';
    return shown('CLEvent', this.#failure ? `failed: ${messageOf(this.#failure.error).split('\n', 1)[0]!}` : state);
  }

  private constructor(context?: Context) {
    this.#context = context;
    this.#promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** @internal Runs commands that no call waits for. If they fail, the next wait on their queue says so. */
  static inBackground(context: Context, queue: DriverQueue, fill: (submission: Submission) => void): void {
    const submission = Submission.start(context, queue, [], fill);
    const event = new CLEvent(context);
    event.onSettled = (failure) => (queue.lateFailure ??= failure as Error | undefined);
    event.#promise.catch(() => undefined);
    event.begin(() => submission);
  }

  /** @internal Makes this the event of what `start` queues. */
  begin(start: () => Submission): void {
    if (this.#failure) return this.#conclude(undefined);
    let submission: Submission;
    try {
      submission = this.#submission = start();
    } catch (error) {
      return this.#conclude(error);
    }
    this.#weight =
      1 + Math.floor((submission.borrowed ?? []).reduce((all, { byteLength }) => all + byteLength, 0) / BYTES_PER_CALL);
    submission.queue.load += this.#weight;
    if (submission.last) watch(submission.queue, this);
    else this.settle(undefined);
  }

  /** @internal Rejects now, unless the device has host memory of this work: the rejection gives that back to its owner. */
  cancel(reason: unknown): void {
    this.#failure = { error: reason };
    if (!this.#submission?.borrowed) this.#reject(reason);
    reviewBacklog();
  }

  /** @internal Like an async function, a call that returns an event reports every failure through it. */
  static attempt(start: () => CLEvent): CLEvent {
    try {
      return start();
    } catch (error) {
      const event = new CLEvent();
      event.#conclude(error);
      return event;
    }
  }

  then<A = void, B = never>(
    onDone?: ((value: void) => A | PromiseLike<A>) | null,
    onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#promise.then(onDone, onFailure);
  }

  catch<B = never>(onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<void | B> {
    return this.#promise.catch(onFailure);
  }

  finally(onSettled?: (() => void) | null): Promise<void> {
    return this.#promise.finally(onSettled);
  }

  /** Blocks until the work is done, and throws if it failed. */
  wait(): void {
    this.block();
    this.#rethrow();
  }

  /** @internal Blocks until the work is done, and leaves a failure for the event's holder to see. */
  block(): void {
    startHeld(this.held);
    const submission = this.#submission;
    if (!submission) return;
    try {
      submission.wait();
    } catch (error) {
      submission.queue.drain();
      return this.settle(error);
    }
    settleFinished();
    this.settle(undefined);
  }

  /** @internal */
  get last(): DriverEvent {
    return this.#submission!.last!;
  }

  /** @internal */
  uses(buffer: ArrayBufferLike): boolean {
    return this.#submission?.borrowed?.some((view) => view.buffer === buffer) ?? false;
  }

  /** @internal What a command must wait for to run after this event. Throws if this event has failed. */
  dependency(context: Context, where: string): DriverEvent | undefined {
    this.#rethrow();
    if (!this.isSettled && this.#context !== context) {
      const message = `${where}: an event in "after" belongs to another EasyCL. Await it first instead.`;
      throw new EasyCLError('WRONG_CONTEXT', message);
    }
    return this.#submission?.last;
  }

  /** @internal Settles the event if its work has ended, and says whether it has. */
  poll(): boolean {
    const submission = this.#submission;
    if (!submission) return true;
    const state = submission.last!.state();
    if (state > 0 && !submission.context.watchdog?.givesUp()) return false;
    // The state of an event that cannot be read says nothing about its command, which may still use host memory.
    if (state < 0) submission.last!.wait();
    this.settle(submission.failure(state));
    return true;
  }

  private settle(failure: unknown): void {
    const submission = this.#submission;
    if (!submission) return;
    this.#submission = undefined;
    unwatch(submission.queue, this);
    submission.queue.load -= this.#weight;
    try {
      submission.end(failure !== undefined);
    } catch (error) {
      failure ??= error;
    }
    this.#conclude(failure);
  }

  #conclude(failure: unknown): void {
    this.isSettled = true;
    this.onSettled?.(failure);
    this.held = this.onSettled = undefined;
    reviewBacklog();
    if (failure !== undefined) this.#failure ??= { error: failure };
    if (this.#failure) this.#reject(this.#failure.error);
    else this.#resolve();
  }

  #rethrow(): void {
    if (!this.#failure) return;
    // The caller now has the error, so the rejection is not an unhandled one.
    this.#promise.catch(() => undefined);
    throw this.#failure.error;
  }
}
