import { messageOf } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import { Call } from './Call';
import { completeFinishedWork, type DeviceWork } from './completion';

const STATES = { waiting: 'waiting on the host', running: 'on the device', done: 'done' };

/**
 * A promise for asynchronous work, as `run1dAsync` and similar methods return. Await it, block on it with `wait()`, or
 * pass it in another command's `after` option. It rejects if the work fails or is cancelled. Leave the work's host
 * arrays alone until it settles.
 *
 * @example
 * ```ts
 * const first = square.in(x).out(y).run1dAsync(n);
 * await square.in(y).out(z).run1dAsync(n, { after: first });
 * ```
 */
export class CLEvent implements Promise<void> {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'CLEvent';
  /** Always `'CLEvent'`. */
  readonly [Symbol.toStringTag]: string = 'CLEvent';
  /** @internal */
  readonly call: Call<DeviceWork>;

  /** @internal Calls `start`. As in an async function, an error that it throws becomes a rejection. */
  static attempt(start: () => Call<DeviceWork>): CLEvent {
    try {
      return new CLEvent(start());
    } catch (error) {
      const fail = (): never => {
        throw error;
      };
      return new CLEvent(new Call({ uses: [], start: fail }));
    }
  }

  private constructor(call: Call<DeviceWork>) {
    this.call = call;
  }

  /** As for a promise: calls `onDone` when the work is done, or `onFailure` if it fails or is cancelled. */
  then<A = void, B = never>(
    onDone?: ((value: void) => A | PromiseLike<A>) | null,
    onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.call.promise.then(onDone, onFailure);
  }

  /** As for a promise: calls `onFailure` if the work fails or is cancelled. */
  catch<B = never>(onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<void | B> {
    return this.call.promise.catch(onFailure);
  }

  /** As for a promise: calls `onSettled` when the work has succeeded, failed or been cancelled. */
  finally(onSettled?: (() => void) | null): Promise<void> {
    return this.call.promise.finally(onSettled);
  }

  /** Blocks the thread until the work is done. If it failed or was cancelled, throws what the promise rejects with. */
  wait(): void {
    const failedBeforeStart = this.call.state === 'waiting' && this.call.failure !== undefined;
    if (!failedBeforeStart) this.call.wait();
    this.call.throwIfFailed();
  }

  /**
   * @internal Whether the work is done. Starts the call if it is waiting on the host, but does not wait for it to end.
   */
  poll(): boolean {
    this.call.startNow();
    completeFinishedWork();
    return this.call.isDone;
  }

  /** @internal */
  [INSPECT](): string {
    const { state, failure } = this.call;
    return formatInspect('CLEvent', failure ? `failed: ${messageOf(failure.error).split('\n', 1)[0]!}` : STATES[state]);
  }
}
