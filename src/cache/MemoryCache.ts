import { checkCount, checkOptions } from '../errors/checks';
import { counted, INSPECT, shown } from '../errors/inspect';
import type { CacheBackend } from './CacheBackend';
import { isEvictable } from './keys';

/** Keeps entries in this process, for several `EasyCL`s to share. The least recently used binaries go first. */
export class MemoryCache implements CacheBackend {
  /** The limit for binaries, in bytes: 64 MiB unless given. Tags and tuning results do not count. */
  readonly maxBytes: number;
  readonly #entries = new Map<string, Uint8Array>();
  #bytes = 0;

  constructor(options: { readonly maxBytes?: number } = {}) {
    checkOptions('MemoryCache', options, ['maxBytes']);
    this.maxBytes = checkCount('maxBytes', options.maxBytes ?? 64 * 2 ** 20);
  }

  get(key: string): Uint8Array | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  set(key: string, entry: Uint8Array): void {
    this.delete(key);
    this.#entries.set(key, entry);
    if (isEvictable(key)) this.#bytes += entry.length;
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.maxBytes) break;
      if (isEvictable(oldest)) this.delete(oldest);
    }
  }

  delete(key: string): void {
    if (isEvictable(key)) this.#bytes -= this.#entries.get(key)?.length ?? 0;
    this.#entries.delete(key);
  }

  keys(): string[] {
    return [...this.#entries.keys()];
  }

  /** @internal */
  [INSPECT](): string {
    return shown('MemoryCache', counted(this.#entries.size, 'key'), `${this.#bytes} of ${this.maxBytes} bytes`);
  }
}
