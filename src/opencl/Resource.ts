import { releaseWith, stopWatching } from './collector';

const abandoned = new WeakSet<Set<Resource>>();
const keptForGood: unknown[] = [];

/** Keeps `holder`, and so the host memory that it refers to, from the collector: a lost device may still touch that. */
export function keepForGood(holder: unknown): void {
  keptForGood.push(holder);
}

/** From now on, releasing one of `resources` leaves the driver alone and frees nothing. */
export function abandon(resources: Set<Resource>): void {
  abandoned.add(resources);
  keepForGood(resources);
}

/** Something that must be given back to the driver. It is released by its owner, its context or the collector. */
export abstract class Resource {
  released = false;

  /** `siblings` is the set that releases this resource if nobody else has. */
  protected constructor(private readonly siblings: Set<Resource>) {
    siblings.add(this);
  }

  /** Roughly what it takes, in bytes. */
  get weight(): number {
    return 4096;
  }

  /** Releases this resource when `owner` is collected. The resource must hold no reference to its owner. */
  ownedBy(owner: object): this {
    releaseWith(owner, this);
    return this;
  }

  /** Undoes `ownedBy`. */
  disowned(): this {
    stopWatching(this);
    return this;
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.siblings.delete(this);
    stopWatching(this);
    if (abandoned.has(this.siblings)) keepForGood(this);
    else this.free();
  }

  /** Never throws: there is nothing that a caller could do about a failed release. */
  protected abstract free(): void;
}

/** A resource that needs nothing but one function to free it. */
export class Cleanup extends Resource {
  constructor(
    siblings: Set<Resource>,
    protected readonly free: () => void,
  ) {
    super(siblings);
  }
}
