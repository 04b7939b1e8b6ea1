import {
  closeSync,
  constants,
  fstatSync,
  futimesSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { checkCount, checkOptions, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { INSPECT, formatInspect } from '../errors/inspect';
import { type PathLike, toPath } from '../source/text/files';
import type { CacheBackend } from './CacheBackend';
import { decodeEntry } from './entry';
import { checkTrusted, defaultCacheFolder } from './folder';
import { describeIdentity, isEvictable, isKey } from './keys';

const EXTENSION = '.easycl';
/** Matches the name of a temporary file that `set` writes, and captures its key. */
const TEMPORARY = /^(.+)\.\d+-[0-9a-z]+\.tmp$/;
const ABANDONED_AFTER_MS = 10 * 60_000;

/** One entry of a `FileCache`, as `list()` describes it. */
export interface CacheEntryInfo {
  /** The entry's key, which `get` and `delete` take. Its file is `<key>.easycl`. */
  readonly key: string;
  /** A compiled program, a program stored under a tag, or a tuning result. Only a `'binary'` is ever evicted. */
  readonly kind: 'binary' | 'tag' | 'tuning';
  /** The size of the entry's file, in bytes. */
  readonly bytes: number;
  /** When the entry was last written, or for a `'binary'`, last written or read. */
  readonly lastUsed: Date;
  /** The tag, or the name of what was built or tuned, such as its source file. A damaged entry has none. */
  readonly name?: string;
  /** The device, platform and driver version that the entry is for. A damaged entry has none. */
  readonly device?: string;
  /** Why the entry cannot be used, such as a wrong checksum. It is absent if the entry is intact. */
  readonly problem?: string;
}

const KINDS = { bin: 'binary', tag: 'tag', tune: 'tuning' } as const;

function ignoringMissingFile<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/**
 * The default cache back end, which keeps each entry in a file. Any number of processes can share the folder.
 *
 * Entries hold native code, so reading and writing throw `CACHE_UNUSABLE` if the folder or an entry belongs to anyone
 * but you or root, or if other users can write to it. This is not checked on Windows.
 *
 * @example
 * ```ts
 * const cl = EasyCL.create({ cache: new FileCache('kernel-cache', { maxBytes: 100e6 }) });
 * ```
 */
export class FileCache implements CacheBackend {
  /** The absolute path of the cache's folder, which is created at the first write. */
  readonly directory: string;
  /** The size limit for compiled programs, in bytes. The default is 512 MiB. Tags and tuning results do not count. */
  readonly maxBytes: number;
  readonly #folderMode: number;
  /** How many more bytes may be written before `set` prunes the folder again. */
  #bytesUntilPrune = -1;

  /**
   * Makes a cache in `directory`. The default is `EASYCL_CACHE_DIR`, or else `easycl` in the user's cache folder, such
   * as `~/.cache/easycl`. The default folder is created private to the user, and any other readable by all.
   */
  constructor(directory?: PathLike, options: { readonly maxBytes?: number } = {}) {
    checkOptions('FileCache', options, ['maxBytes']);
    this.directory = directory === undefined ? defaultCacheFolder() : toPath('The cache folder', directory);
    this.maxBytes = checkCount('maxBytes', options.maxBytes ?? 512 * 2 ** 20);
    this.#folderMode = directory === undefined ? 0o700 : 0o755;
  }

  /** Returns the bytes stored under `key`, or `undefined` if there are none. */
  get(key: string): Uint8Array | undefined {
    return this.#read(key, isEvictable(key));
  }

  /** Stores `entry` under `key` atomically, and calls `prune()` now and then. The key must be one that easycl made. */
  set(key: string, entry: Uint8Array): void {
    const path = this.#pathOf(key);
    mkdirSync(this.directory, { recursive: true, mode: this.#folderMode });
    this.#checkFolder();
    const temporary = join(this.directory, `${key}.${process.pid}-${Math.random().toString(36).slice(2)}0.tmp`);
    try {
      // Tags and tuning results are flushed to disk before the rename, since they cannot be rebuilt after a power cut.
      writeFileSync(temporary, entry, { flag: 'wx', mode: 0o644, flush: !isEvictable(key) });
      const now = new Date();
      utimesSync(temporary, now, now);
      renameSync(temporary, path);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
    this.#bytesUntilPrune -= entry.length;
    if (this.#bytesUntilPrune < 0) this.prune();
  }

  /** Deletes the entry under `key`, if there is one. */
  delete(key: string): void {
    ignoringMissingFile(() => unlinkSync(this.#pathOf(key)));
  }

  /** The keys of all entries in the folder. Other files are ignored. */
  keys(): string[] {
    const files = this.#fileNames().filter((name) => name.endsWith(EXTENSION));
    return files.map((name) => name.slice(0, -EXTENSION.length)).filter(isKey);
  }

  /** Reads, verifies and describes every entry, the most recently used first. */
  list(): CacheEntryInfo[] {
    return this.#byRecency(this.keys()).flatMap(({ key, stats }) => {
      const bytes = this.#read(key, false);
      if (!bytes) return [];
      const entry = decodeEntry(bytes, key);
      const kind = KINDS[key.split('-')[0] as keyof typeof KINDS];
      const info = { key, kind, bytes: stats.size, lastUsed: stats.mtime };
      if (typeof entry === 'string') return { ...info, problem: entry };
      const { tag, name, device } = entry.metadata;
      return { ...info, name: tag ?? name, device: describeIdentity(device) };
    });
  }

  /**
   * Deletes the least recently used compiled programs until the rest fit in `maxBytes`, which defaults to the cache's
   * limit. Also deletes temporary files that are over ten minutes old. Tags and tuning results stay.
   *
   * @returns The number of files deleted.
   */
  prune(maxBytes = this.maxBytes): number {
    checkCount('maxBytes', maxBytes);
    let removed = 0;
    let seenBytes = 0;
    let keptBytes = 0;
    for (const { key, stats } of this.#byRecency(this.keys().filter(isEvictable))) {
      seenBytes += stats.size;
      if (seenBytes <= maxBytes && maxBytes > 0) {
        keptBytes = seenBytes;
      } else {
        this.delete(key);
        removed++;
      }
    }
    for (const name of this.#fileNames().filter((file) => isKey(TEMPORARY.exec(file)?.[1] ?? ''))) {
      const path = join(this.directory, name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || Date.now() - stats.mtimeMs < ABANDONED_AFTER_MS) continue;
      ignoringMissingFile(() => unlinkSync(path));
      removed++;
    }
    // Other processes write too, so prune again well before this process alone could fill the folder.
    this.#bytesUntilPrune = Math.min(this.maxBytes - keptBytes, this.maxBytes / 16);
    return removed;
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('FileCache', this.directory, `at most ${this.maxBytes} bytes`);
  }

  #pathOf(key: string): string {
    if (!isKey(key)) throw invalid('A cache key', 'one that easycl made', key);
    return join(this.directory, key + EXTENSION);
  }

  /** Whether the folder exists. Throws if it cannot be used. */
  #checkFolder(): boolean {
    const stats = statSync(this.directory, { throwIfNoEntry: false });
    if (!stats) return false;
    if (!stats.isDirectory()) throw new EasyCLError('CACHE_UNUSABLE', `${this.directory} is not a folder`);
    checkTrusted(this.directory, stats);
    return true;
  }

  #fileNames(): string[] {
    return this.#checkFolder() ? readdirSync(this.directory) : [];
  }

  #byRecency(keys: readonly string[]): { key: string; stats: Stats }[] {
    const found = keys.flatMap((key) => {
      const stats = statSync(this.#pathOf(key), { throwIfNoEntry: false });
      return stats?.isFile() ? [{ key, stats }] : [];
    });
    return found.sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
  }

  #read(key: string, countsAsUse: boolean): Uint8Array | undefined {
    const path = this.#pathOf(key);
    if (!this.#checkFolder()) return undefined;
    const file = ignoringMissingFile(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
    if (file === undefined) return undefined;
    try {
      // Check the open descriptor, not the path, so that nobody can swap the file between the check and the read.
      checkTrusted(path, fstatSync(file));
      const bytes = readFileSync(file);
      try {
        if (countsAsUse) futimesSync(file, new Date(), new Date());
      } catch {
        // A read-only cache still gives hits.
      }
      return bytes;
    } finally {
      closeSync(file);
    }
  }
}
