import { disposedError } from '../errors/EasyCLError';
import type { Executable } from './build/Executable';

/**
 * The base class of programs and kernels. The compiled program is freed when the last object that uses it is disposed.
 */
export abstract class ProgramHolder implements Disposable {
  /** @internal */
  readonly executable: Executable;
  /**
   * @internal This object's reference to the executable. It is an object so that the copies made by argument chains
   * share `isDropped`. `what` names the holder in the error for use after `dispose`.
   */
  protected readonly programHold: { readonly what: string; isDropped: boolean };

  /** @internal */
  constructor(executable: Executable, what: string) {
    this.executable = executable.hold();
    this.programHold = { what, isDropped: false };
  }

  /**
   * Releases this object. Launches that are already queued still run. Later use throws `DISPOSED`, and a second call
   * does nothing.
   */
  dispose(): void {
    if (this.programHold.isDropped) return;
    this.programHold.isDropped = true;
    this.executable.drop();
  }

  /** Calls `dispose()`, for a `using` declaration. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  protected get isDisposed(): boolean {
    return this.programHold.isDropped || this.executable.context.released;
  }

  /** @internal */
  protected assertAlive(): void {
    if (this.isDisposed) throw disposedError(this.programHold.what);
  }
}
