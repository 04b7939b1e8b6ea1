import type { EasyCL } from '../../easycl/EasyCL';

/** Values by key, apart for each `EasyCL`. They live as long as it does. */
export class PerEasyCL<T> {
  private readonly all = new WeakMap<EasyCL, Map<string, T>>();

  get(cl: EasyCL, key: string, make: () => T): T {
    return this.all.get(cl)?.get(key) ?? this.set(cl, key, make());
  }

  set(cl: EasyCL, key: string, value: T): T {
    this.all.set(cl, (this.all.get(cl) ?? new Map<string, T>()).set(key, value));
    return value;
  }
}
