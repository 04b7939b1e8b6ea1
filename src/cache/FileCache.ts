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
import { INSPECT, shown } from '../errors/inspect';
import { type PathLike, toPath } from '../source/text/files';
import type { CacheBackend } from './CacheBackend';
import { decodeEntry } from './entry';
import { checkTrusted, defaultCacheFolder } from './folder';
import { describeIdentity, isEvictable, isKey } from './keys';

const EXTENSION = '.easycl';
const TEMPORARY = /^(.+)\.\d+-[0-9a-z]+\.tmp$/;
const ABANDONED_AFTER_MS = 10 * 60_000;

/** One entry of a `FileCache`. */
export interface CacheEntryInfo {
  readonly key: string;
  readonly kind: 'binary' | 'tag' | 'tuning';
  readonly bytes: number;
  readonly lastUsed: Date;
  /** The tag, or the file that it was built from. */
  readonly name?: string;
  readonly device?: string;
  /** Why it cannot be used, if it is damaged. */
  readonly problem?: string;
}

const KINDS = { bin: 'binary', tag: 'tag', tune: 'tuning' } as const;

function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** Keeps each entry in a file. Any number of processes can share the folder: a write is a rename, so it needs no lock. */
export class FileCache implements CacheBackend {
  readonly directory: string;
  /** The limit for binaries, in bytes: 512 MiB unless given. Tags and tuning results do not count. */
  readonly maxBytes: number;
  readonly #folderMode: number;
  /** How much may be written before the folder is measured again. */
  #allowance = -1;

  /** Without a folder, it is `EASYCL_CACHE_DIR` or the user's cache folder, and is made private to the user. */
  constructor(directory?: PathLike, options: { readonly maxBytes?: number } = {}) {
    checkOptions('FileCache', options, ['maxBytes']);
    this.directory = directory === undefined ? defaultCacheFolder() : toPath('The cache folder', directory);
    this.maxBytes = checkCount('maxBytes', options.maxBytes ?? 512 * 2 ** 20);
    this.#folderMode = directory === undefined ? 0o700 : 0o755;
  }

  get(key: string): Uint8Array | undefined {
    return this.#read(key, isEvictable(key));
  }

  set(key: string, entry: Uint8Array): void {
    const path = this.#pathOf(key);
    mkdirSync(this.directory, { recursive: true, mode: this.#folderMode });
    this.#checkFolder();
    const temporary = join(this.directory, `${key}.${process.pid}-${Math.random().toString(36).slice(2)}0.tmp`);
    try {
      // A binary lost in a power cut is built again. A tag is not, so it reaches the disk before it replaces another.
      writeFileSync(temporary, entry, { flag: 'wx', mode: 0o644, flush: !isEvictable(key) });
      const now = new Date();
      utimesSync(temporary, now, now);
      renameSync(temporary, path);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
    this.#allowance -= entry.length;
    if (this.#allowance < 0) this.prune();
  }

  delete(key: string): void {
    unlessMissing(() => unlinkSync(this.#pathOf(key)));
  }

  keys(): string[] {
    const files = this.#fileNames().filter((name) => name.endsWith(EXTENSION));
    return files.map((name) => name.slice(0, -EXTENSION.length)).filter(isKey);
  }

  /** Reads and verifies every entry. The most recently used comes first. */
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

  /** Deletes the least recently used binaries past `maxBytes`, and abandoned temporary files. Returns how many went. */
  prune(maxBytes = this.maxBytes): number {
    checkCount('maxBytes', maxBytes);
    let [removed, seen, kept] = [0, 0, 0];
    for (const { key, stats } of this.#byRecency(this.keys().filter(isEvictable))) {
      seen += stats.size;
      if (seen <= maxBytes && maxBytes > 0) {
        kept = seen;
      } else {
        this.delete(key);
        removed++;
      }
    }
    for (const name of this.#fileNames().filter((file) => isKey(TEMPORARY.exec(file)?.[1] ?? ''))) {
      const path = join(this.directory, name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || Date.now() - stats.mtimeMs < ABANDONED_AFTER_MS) continue;
      unlessMissing(() => unlinkSync(path));
      removed++;
    }
    // Other processes write too, so the folder is measured again well before this one alone could fill it.
    this.#allowance = Math.min(this.maxBytes - kept, this.maxBytes / 16);
    return removed;
  }

  /** @internal */
  [INSPECT](): string {
    return shown('FileCache', this.directory, `at most ${this.maxBytes} bytes`);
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
    const file = unlessMissing(() => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
    if (file === undefined) return undefined;
    try {
      // Checked on the open file, which nobody can swap for another.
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
