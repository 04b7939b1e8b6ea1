import { startHeldOn } from '../commands/backlog';
import type { ContextOwner } from '../commands/CLQueue';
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

  /** @internal */
  constructor(owner: ContextOwner, resource: HandleResource, noun: string) {
    this.owner = owner;
    this.#resource = resource.ownedBy(this);
    this.#noun = noun;
  }

  /** Commands that are already queued still run. */
  dispose(): void {
    startHeldOn(this);
    this.#resource.release();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  protected get isDisposed(): boolean {
    return this.#resource.released;
  }

  /** @internal The driver object, if it can be used now and in `owner`'s context. */
  check(where: string, owner = this.owner): HandleResource {
    if (this.#resource.released) throw disposedError(`${where}: the ${this.#noun}`);
    if (owner.context !== this.owner.context) throw wrongContextError(`${where}: the ${this.#noun}`);
    return this.#resource;
  }
}
