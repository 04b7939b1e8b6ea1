import type { ContextOwner } from '../commands/Context';
import type { Submission } from '../commands/Submission';
import type { DeviceUse } from '../commands/tracker';
import { disposedError, wrongContextError } from '../errors/EasyCLError';
import type { Resource } from '../opencl/Resource';

/** @internal A driver object that can be a kernel's argument. */
export type HandleResource = Resource & { readonly handle: number };

/** The base class of {@link CLImage} and {@link CLSampler}: a driver object that belongs to one `EasyCL`. */
export abstract class DeviceObject implements Disposable {
  /** @internal */
  protected readonly owner: ContextOwner;
  readonly #resource: HandleResource;
  readonly #noun: string;
  readonly #use: DeviceUse;
  #isDisposed = false;

  /** @internal */
  constructor(owner: ContextOwner, resource: HandleResource, noun: string) {
    this.owner = owner;
    this.#resource = resource.ownedBy(this);
    this.#noun = noun;
    // A reference count: one for this object until it is disposed, and one for each call that is waiting to use it.
    let holders = 1;
    const drop = (): void => {
      if (--holders === 0) resource.release();
    };
    this.#use = { target: this, hold: () => holders++, drop };
  }

  /** Releases the driver's object. Calls already made still run; later use throws `DISPOSED`. */
  dispose(): void {
    if (!this.#isDisposed) this.#use.drop();
    this.#isDisposed = true;
  }

  /** Calls `dispose()` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  protected get isDisposed(): boolean {
    return this.#isDisposed || this.#resource.released;
  }

  /** @internal The entry for a call's list of uses. Throws if the object is disposed or is from another context. */
  check(where: string, owner = this.owner): DeviceUse {
    if (this.isDisposed) throw disposedError(`${where}: the ${this.#noun}`);
    if (owner.context !== this.owner.context) throw wrongContextError(`${where}: the ${this.#noun}`);
    return this.#use;
  }

  /** @internal */
  resourceFor(submission: Submission): HandleResource {
    submission.assertDeclared(this);
    return this.#resource;
  }
}
