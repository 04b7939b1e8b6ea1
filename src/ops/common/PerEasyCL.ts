import type { EasyCL } from '../../easycl/EasyCL';

/** A cache with separate entries for each `EasyCL`. They are garbage collected with that `EasyCL`. */
export class PerEasyCL<T> {
  private readonly caches = new WeakMap<EasyCL, Map<string, T>>();

  /** The cached value for `key`. On a miss, calls `make` and caches its result. */
  get(cl: EasyCL, key: string, make: () => T): T {
    return this.caches.get(cl)?.get(key) ?? this.set(cl, key, make());
  }

  set(cl: EasyCL, key: string, value: T): T {
    this.caches.set(cl, (this.caches.get(cl) ?? new Map<string, T>()).set(key, value));
    return value;
  }
}
