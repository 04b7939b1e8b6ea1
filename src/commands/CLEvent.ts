import { EasyCLError } from '../errors/EasyCLError';
import type { Context } from './Context';
import type { DriverEvent } from './DriverEvent';
import type { Submission } from './Submission';
import { unwatch, watch } from './waiter';

/** Work in flight on the device. Await it, `wait()` for it, or name it in another command's `after`. */
export class CLEvent implements Promise<void> {
  readonly [Symbol.toStringTag]: string = 'CLEvent';
  readonly #promise: Promise<void>;
  #resolve!: () => void;
  #reject!: (error: unknown) => void;
  #submission: Submission | undefined;
  #failure: { error: unknown } | undefined;

  private constructor() {
    this.#promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** @internal */
  static watching(submission: Submission): CLEvent {
    const event = new CLEvent();
    event.#submission = submission;
    if (submission.last) watch(submission.queue, event);
    else event.settle(undefined);
    return event;
  }

  /** @internal Like an async function, a call that returns an event reports every failure through it. */
  static attempt(start: () => CLEvent): CLEvent {
    try {
      return start();
    } catch (error) {
      const event = new CLEvent();
      event.#fail(error);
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
    const submission = this.#submission;
    if (!submission) return;
    try {
      submission.wait();
    } catch (error) {
      submission.queue.drain();
      return this.settle(error);
    }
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
    const submission = this.#submission;
    if (submission && submission.context !== context) {
      const message = `${where}: an event in "after" belongs to another EasyCL. Await it first instead.`;
      throw new EasyCLError('WRONG_CONTEXT', message);
    }
    return submission?.last;
  }

  /** @internal Settles the event if its work has ended, and says whether it has. */
  poll(): boolean {
    const submission = this.#submission;
    if (!submission) return true;
    const state = submission.last!.state();
    if (state > 0) return false;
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
    try {
      submission.end(failure !== undefined);
    } catch (error) {
      failure ??= error;
    }
    if (failure === undefined) this.#resolve();
    else this.#fail(failure);
  }

  #fail(error: unknown): void {
    this.#failure = { error };
    this.#reject(error);
  }

  #rethrow(): void {
    if (!this.#failure) return;
    // The caller now has the error, so the rejection is not an unhandled one.
    this.#promise.catch(() => undefined);
    throw this.#failure.error;
  }
}
