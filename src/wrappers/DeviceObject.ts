import type { ContextOwner } from '../commands/Context';
import type { Submission } from '../commands/Submission';
import type { DeviceUse } from '../commands/tracker';
import { disposedError, wrongContextError } from '../errors/EasyCLError';
import type { Resource } from '../opencl/Resource';

/** @internal A driver object that can be a kernel's argument. */
export type HandleResource = Resource & { readonly handle: number };

/** What images and samplers share: one driver object, which belongs to one `EasyCL`. */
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
    let holders = 1;
    this.#use = { target: this, hold: () => holders++, drop: () => void (--holders === 0 && resource.release()) };
  }

  /** Calls that were made before still run. */
  dispose(): void {
    if (!this.#isDisposed) this.#use.drop();
    this.#isDisposed = true;
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  protected get isDisposed(): boolean {
    return this.#isDisposed || this.#resource.released;
  }

  /** @internal What a call declares to use it. Throws unless it can be used now, and in `owner`'s context. */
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
