/**
 * A key-value store for compiled programs, tags and tuning results. Implement it to keep them somewhere of your own,
 * and pass it as the `cache` option of `EasyCL.create`.
 *
 * All methods are synchronous. Keys are short and safe as file names. Entries carry their own checksums, so a back end
 * only stores bytes. Any method may throw: an ordinary build then warns and goes on without the cache.
 */
export interface CacheBackend {
  /** Returns the bytes stored under `key`, or `undefined` if there are none. */
  get(key: string): Uint8Array | undefined;
  /**
   * Stores `entry` under `key`, replacing any earlier entry as a whole. A back end with a size limit may evict keys
   * that start with `bin-`, and no others.
   */
  set(key: string, entry: Uint8Array): void;
  /** Removes the entry under `key`, if there is one. */
  delete(key: string): void;
  /** The keys of all stored entries, in any order. */
  keys(): Iterable<string>;
}
