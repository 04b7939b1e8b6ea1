// This folder stores compiled programs, tags and tuning results between runs. The rest of the library goes through
// `EntryStore`, below. `keys.ts` names the entries, `entry.ts` encodes them, and a `CacheBackend` (`FileCache`,
// `MemoryCache` or the user's own) holds the bytes.

import { describe, invalid } from '../errors/checks';
import { messageOf } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import type { PathLike } from '../source/text/files';
import type { CacheBackend } from './CacheBackend';
import { decodeEntry, encodeEntry, type Entry, type EntryMetadata } from './entry';
import { FileCache } from './FileCache';

/**
 * Where compiled programs are kept: `false` for nowhere, the path or URL of a folder, or a back end such as a
 * `MemoryCache`.
 */
export type CacheOption = false | PathLike | CacheBackend;

/** Whether an environment variable's value means "on": anything but unset, empty, `0`, `false`, `no` or `off`. */
export function isSwitchedOn(variable: string | undefined): boolean {
  return !/^(|0|false|no|off)$/i.test(variable ?? '');
}

/** Reads and writes checksummed entries in a back end, and can turn the back end's errors into a single warning. */
export class EntryStore {
  /** Opens the cache that `options.cache` or the environment selects. Returns undefined if caching is off. */
  static open(option: CacheOption | undefined): EntryStore | undefined {
    if (option === false) return undefined;
    if (typeof option === 'string' || option instanceof URL) return new EntryStore(new FileCache(option));
    if (option !== undefined) {
      const isBackend = (['get', 'set', 'delete', 'keys'] as const).every(
        (name) => typeof option?.[name] === 'function',
      );
      if (!isBackend)
        throw invalid('options.cache', 'false, a folder, or an object with get, set, delete and keys', option);
      return new EntryStore(option);
    }
    if (isSwitchedOn(process.env.EASYCL_NO_CACHE)) return undefined;
    try {
      return new EntryStore(new FileCache());
    } catch (error) {
      warnOnce('home', `There is no folder for the kernel cache (${messageOf(error)}). Set EASYCL_CACHE_DIR to one.`);
      return undefined;
    }
  }

  private constructor(readonly backend: CacheBackend) {}

  get description(): string {
    return this.backend instanceof FileCache
      ? `the cache in ${this.backend.directory}`
      : `the cache (${describe(this.backend)})`;
  }

  /**
   * Returns the entry, a string that says why it is unusable, or undefined if there is none. Throws if the back end
   * does.
   */
  read<Metadata extends EntryMetadata>(key: string): Entry<Metadata> | string | undefined {
    const bytes = this.backend.get(key);
    if (!bytes) return undefined;
    if (!ArrayBuffer.isView(bytes)) throw invalid("The result of the back end's get()", 'a Uint8Array', bytes);
    return decodeEntry<Metadata>(bytes, key);
  }

  /** Whether the back end already has exactly this entry, byte for byte. */
  hasIdentical(entry: Entry): boolean {
    try {
      return Buffer.compare(this.backend.get(entry.metadata.key) ?? new Uint8Array(), encodeEntry(entry)) === 0;
    } catch {
      return false; // Writing may still replace what cannot be read.
    }
  }

  write<Metadata extends EntryMetadata>(entry: Entry<Metadata>): void {
    this.backend.set(entry.metadata.key, encodeEntry(entry));
  }

  /** Runs `action`. If it throws, warns once that the cache is unusable and returns undefined. */
  tryOrWarn<T>(action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      this.reportFault(error);
      return undefined;
    }
  }

  reportFault(error: unknown): void {
    warnOnce(
      this.description,
      `Cannot use ${this.description} (${messageOf(error)}). Kernels will be compiled each time. ` +
        'Repair it, or set EASYCL_CACHE_DIR or options.cache to another folder.',
    );
  }
}
