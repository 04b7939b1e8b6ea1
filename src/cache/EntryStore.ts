import { describe, invalid } from '../errors/checks';
import { messageOf } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import type { PathLike } from '../source/text/files';
import type { CacheBackend } from './CacheBackend';
import { decodeEntry, encodeEntry, type Entry, type EntryMetadata } from './entry';
import { FileCache } from './FileCache';

/** `false` for no cache, a folder, or a back end. */
export type CacheOption = false | PathLike | CacheBackend;

export function isSwitchedOn(variable: string | undefined): boolean {
  return !/^(|0|false|no|off)$/i.test(variable ?? '');
}

/** Reads and writes checked entries in a back end, and turns its faults into one warning. */
export class EntryStore {
  /** Undefined if there is to be no cache. */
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

  /** The entry; or what is wrong with it; or undefined if there is none. Throws the back end's faults. */
  read<Metadata extends EntryMetadata>(key: string): Entry<Metadata> | string | undefined {
    const bytes = this.backend.get(key);
    if (!bytes) return undefined;
    if (!ArrayBuffer.isView(bytes)) throw invalid("The result of the back end's get()", 'a Uint8Array', bytes);
    return decodeEntry<Metadata>(bytes, key);
  }

  holds(entry: Entry): boolean {
    try {
      return Buffer.compare(this.backend.get(entry.metadata.key) ?? new Uint8Array(), encodeEntry(entry)) === 0;
    } catch {
      return false; // Writing may still replace what cannot be read.
    }
  }

  write<Metadata extends EntryMetadata>(entry: Entry<Metadata>): void {
    this.backend.set(entry.metadata.key, encodeEntry(entry));
  }

  /** Runs `action`, and gives undefined if the back end fails. */
  tolerating<T>(action: () => T): T | undefined {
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
