import { disposedError } from '../errors/EasyCLError';
import type { Executable } from './build/Executable';

/** What programs and kernels share: one hold on a built program, which is freed when its last user is disposed. */
export abstract class ProgramHolder implements Disposable {
  /** @internal */
  readonly executable: Executable;
  /** @internal An object, so that a kernel's copies share it. */
  protected readonly programHold: { readonly what: string; isDropped: boolean };

  /** @internal */
  constructor(executable: Executable, what: string) {
    this.executable = executable.hold();
    this.programHold = { what, isDropped: false };
  }

  /** Launches that are already queued still run, and kernels that were made from a program keep working. */
  dispose(): void {
    if (this.programHold.isDropped) return;
    this.programHold.isDropped = true;
    this.executable.drop();
  }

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
