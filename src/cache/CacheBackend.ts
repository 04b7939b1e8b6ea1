/**
 * Where cache entries are kept. Keys are short and safe as file names. Entries carry their own checksums, so a back end
 * only stores bytes. Any method may throw: a build goes on without the cache.
 */
export interface CacheBackend {
  get(key: string): Uint8Array | undefined;
  /** Replaces the entry as a whole. A back end with a size limit may evict keys that start with `bin-`, and no others. */
  set(key: string, entry: Uint8Array): void;
  delete(key: string): void;
  keys(): Iterable<string>;
}
