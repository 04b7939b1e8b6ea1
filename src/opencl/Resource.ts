import { releaseWith, stopWatching } from './collector';

const abandoned = new WeakSet<Set<Resource>>();
const keptForever: unknown[] = [];

/**
 * Keeps `holder` from ever being garbage-collected, because a lost device may still access host memory that it holds.
 */
export function keepAliveForever(holder: unknown): void {
  keptForever.push(holder);
}

/** For a lost device: from now on, releasing any of `resources` makes no driver call and frees nothing. */
export function abandon(resources: Set<Resource>): void {
  abandoned.add(resources);
  keepAliveForever(resources);
}

/**
 * A driver object that must be released: by its owner's `dispose`, with its context, or when its owner is
 * garbage-collected.
 */
export abstract class Resource {
  released = false;

  /**
   * The resource stays in `siblings` until it is released. Whoever holds that set, usually the context, releases the
   * rest.
   */
  protected constructor(private readonly siblings: Set<Resource>) {
    siblings.add(this);
  }

  /**
   * Roughly how much memory the resource holds, in bytes. `collector.ts` uses it to decide when to force a collection.
   */
  get estimatedBytes(): number {
    return 4096;
  }

  /** Releases this resource when `owner` is garbage-collected. The resource must hold no reference to its owner. */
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
    if (abandoned.has(this.siblings)) keepAliveForever(this);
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
