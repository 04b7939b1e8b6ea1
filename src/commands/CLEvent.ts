import { messageOf } from '../errors/EasyCLError';
import { INSPECT, shown } from '../errors/inspect';
import { Call } from './Call';
import { completeFinishedWork, type DeviceWork } from './completion';

const STATES = { waiting: 'waiting on the host', running: 'on the device', done: 'done' };

/** Work in flight on the device. Await it, `wait()` for it, or name it in another command's `after`. */
export class CLEvent implements Promise<void> {
  /** @internal The bundler renames a class that refers to itself. */
  static readonly name: string = 'CLEvent';
  readonly [Symbol.toStringTag]: string = 'CLEvent';
  /** @internal */
  readonly call: Call<DeviceWork>;

  /** @internal Like an async function, a call that returns an event reports every failure through it. */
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

  then<A = void, B = never>(
    onDone?: ((value: void) => A | PromiseLike<A>) | null,
    onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.call.promise.then(onDone, onFailure);
  }

  catch<B = never>(onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null): Promise<void | B> {
    return this.call.promise.catch(onFailure);
  }

  finally(onSettled?: (() => void) | null): Promise<void> {
    return this.call.promise.finally(onSettled);
  }

  /** Blocks until the work is done, and throws if it failed. */
  wait(): void {
    if (this.call.state !== 'waiting' || !this.call.failure) this.call.wait();
    this.call.throwIfFailed();
  }

  /** @internal Whether the work is done. This starts it if it waits on the host, and does not wait for the device. */
  poll(): boolean {
    this.call.startNow();
    completeFinishedWork();
    return this.call.isDone;
  }

  /** @internal */
  [INSPECT](): string {
    const { state, failure } = this.call;
    return shown('CLEvent', failure ? `failed: ${messageOf(failure.error).split('\n', 1)[0]!}` : STATES[state]);
  }
}
