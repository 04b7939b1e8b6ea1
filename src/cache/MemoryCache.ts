import { checkCount, checkOptions } from '../errors/checks';
import { pluralize, INSPECT, formatInspect } from '../errors/inspect';
import type { CacheBackend } from './CacheBackend';
import { isEvictable } from './keys';

/**
 * A cache back end that keeps entries in memory and writes no files. Several `EasyCL`s can share one. When it is full,
 * the least recently used compiled programs are evicted.
 *
 * @example
 * ```ts
 * const cl = EasyCL.create({ cache: new MemoryCache() });
 * ```
 */
export class MemoryCache implements CacheBackend {
  /** The size limit for compiled programs, in bytes. The default is 64 MiB. Tags and tuning results do not count. */
  readonly maxBytes: number;
  /** In order of use, the least recent first. */
  readonly #entries = new Map<string, Uint8Array>();
  #bytes = 0;

  /** Makes an empty cache. Throws `INVALID_VALUE` unless `maxBytes`, if given, is a whole number, 0 or more. */
  constructor(options: { readonly maxBytes?: number } = {}) {
    checkOptions('MemoryCache', options, ['maxBytes']);
    this.maxBytes = checkCount('maxBytes', options.maxBytes ?? 64 * 2 ** 20);
  }

  /** Returns the bytes stored under `key`, or `undefined` if there are none, and marks the entry as recently used. */
  get(key: string): Uint8Array | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  /** Stores `entry` under `key` without copying it, and evicts compiled programs until they fit in `maxBytes`. */
  set(key: string, entry: Uint8Array): void {
    this.delete(key);
    this.#entries.set(key, entry);
    if (isEvictable(key)) this.#bytes += entry.length;
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.maxBytes) break;
      if (isEvictable(oldest)) this.delete(oldest);
    }
  }

  /** Removes the entry under `key`, if there is one. */
  delete(key: string): void {
    if (isEvictable(key)) this.#bytes -= this.#entries.get(key)?.length ?? 0;
    this.#entries.delete(key);
  }

  /** The keys of all entries, the least recently used first. */
  keys(): string[] {
    return [...this.#entries.keys()];
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect(
      'MemoryCache',
      pluralize(this.#entries.size, 'key'),
      `${this.#bytes} of ${this.maxBytes} bytes`,
    );
  }
}
