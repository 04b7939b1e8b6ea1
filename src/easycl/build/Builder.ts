// This folder turns source into an Executable: a compiled program plus a description of each kernel. Builder looks in the
// cache and stores results. On a miss it calls compileProgram.ts, which runs the driver's compiler (TranslationUnit.ts)
// and easycl's own parser (FrontEnd.ts), and combines what they found (reflect.ts). Slow functions are generators, so that
// the same code runs blocking or asynchronously (see opencl/slowCalls.ts).

import type { EntryStore } from '../../cache/EntryStore';
import { deviceDigest, type DeviceIdentity, identityOf, programKey } from '../../cache/keys';
import type { Context } from '../../commands/Context';
import { api } from '../../opencl/api';
import { driverVariables } from '../../opencl/driverVariables';
import { binaryOf } from '../../opencl/programs';
import type { Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { Profile } from '../../profiling/Profile';
import type { Padding } from '../../source/text/files';
import { compileProgram } from './compileProgram';
import { Executable, type ProgramEntry } from './Executable';
import type { FrontEnd } from './FrontEnd';
import { movedDescription } from './movedDescription';
import { allowsPartialBinary, partialBinary } from './partialBinary';
import type { Recipe } from './Recipe';
import type { TranslationUnit } from './TranslationUnit';

const MAX_PROGRAMS_IN_MEMORY = 128;

/** Counts of one `EasyCL`'s builds, by whether the cache had the program. */
export interface CacheStats {
  /** The builds that found their program in the cache, in memory or on disk. */
  readonly hits: number;
  /** The builds that had to compile. With the cache off, every build counts here. */
  readonly misses: number;
  /** The cache entries that were damaged or that the driver rejected, so that their programs were compiled again. */
  readonly repairs: number;
}

/** @internal */
export interface Built {
  readonly executable: Executable;
  readonly fromCache: boolean;
  /** Set if the cache may hold only one kernel of the program. `whole` returns the full program, and stores it. */
  readonly part?: { readonly kernel: string; whole(): Steps<Executable> };
}

/** @internal */
export interface BuildRequest {
  /** If false, the result is not cached, in memory or on disk. The default is true. */
  readonly keep?: boolean;
  /** Set if the caller needs only this kernel for now, which lets the build skip work for the others. */
  readonly kernel?: string;
}

/** A cache entry whose binary holds a single kernel of a program (see partialBinary.ts). */
interface Part {
  readonly kernel: string;
  readonly key: string;
  readonly programKey: string;
}

interface CacheHit {
  readonly key: string;
  readonly executable: Executable;
}

/**
 * @internal Every build goes through here: compute the key, look in memory, look in the cache's back end, compile, and
 * store.
 */
export class Builder {
  readonly stats = { hits: 0, misses: 0, repairs: 0 };
  readonly identity: DeviceIdentity;
  readonly deviceKey: string;

  /** The least recently used comes first. */
  private readonly inMemory = new Map<string, Executable>();
  /** Programs for which the back end holds a binary of only one kernel. */
  private readonly storedInPart = new WeakMap<Executable, Part>();

  constructor(
    readonly context: Context,
    readonly store: EntryStore | undefined,
    readonly profile: Profile,
    readonly isChecked: boolean,
  ) {
    this.identity = identityOf(context.device);
    this.deviceKey = deviceDigest(this.identity);
  }

  /** The cache key. Undefined if the cache is off, or if the program's inputs are not all known. */
  private keyOf(inputs: Recipe['inputs']): string | undefined {
    return this.store && inputs && programKey(this.deviceKey, inputs, driverVariables(this.identity.platform, 'build'));
  }

  *build(recipe: Recipe, { keep = true, kernel }: BuildRequest = {}): Steps<Built> {
    const { context } = this;
    context.assertOpen();
    const started = context.recorder && performance.now();

    const key = this.keyOf(recipe.inputs);
    const part = this.partFor(recipe, key, kernel);
    const keys = [key, part?.key].filter((each) => each !== undefined);
    const cached = this.findInMemory(keys) ?? (yield* this.findInStore(keys));
    let executable: Executable;
    if (cached) {
      if (keep) yield* this.keepCached(cached, part, kernel);
      executable = this.movedTo(recipe.units[0]!.padding, cached);
    } else {
      // Storing a whole program needs the index analysis of every kernel, so in that case none of it is deferred.
      const isStoredWhole = key !== undefined && !part;
      const compiled = yield* compileProgram(context, recipe, isStoredWhole ? undefined : kernel);
      executable = compiled.executable;
      if (keep && key) {
        const isSaved = part && (yield* this.savePart(part, executable, compiled.frontEnds[0]!));
        if (!isSaved) yield* this.save(key, executable);
        this.remember(key, executable);
      }
    }

    const fromCache = cached !== undefined;
    if (!recipe.isCopy) this.stats[fromCache ? 'hits' : 'misses']++;
    if (started && !recipe.isCopy) this.profile.recordBuild(recipe.name, fromCache, started);
    const stored = this.storedInPart.get(executable);
    const whole = (): Steps<Executable> => this.wholeProgram(recipe, executable);
    return { executable, fromCache, part: stored && { kernel: stored.kernel, whole } };
  }

  /**
   * Throws unless `unit` compiles. Drivers do not reliably link objects that were loaded from binaries, so the cache records
   * only that it compiles, and a link that is not cached compiles its units again.
   */
  *checkCompiles(unit: TranslationUnit): Steps<void> {
    const store = this.store!;
    const key = this.keyOf(unit.inputs && ['compiles', ...unit.inputs]);
    if (key && typeof store.tryOrWarn(() => store.read(key)) === 'object') return;
    api.clReleaseProgram((yield* unit.compile(this.context, 'clCompileProgram')).handle);
    if (!key) return;
    const metadata = { key, device: this.identity, name: unit.name };
    store.tryOrWarn(() => store.write({ metadata, binary: new Uint8Array() }));
  }

  *entryOf({ description, handle }: Executable, key: string, tag?: string): Steps<ProgramEntry> {
    return {
      metadata: { key, device: this.identity, tag, ...description },
      binary: yield* binaryOf(handle),
    };
  }

  private partFor(recipe: Recipe, programKey: string | undefined, kernel: string | undefined): Part | undefined {
    if (!programKey || kernel === undefined || !allowsPartialBinary(this.context, recipe.flags)) return undefined;
    return { kernel, programKey, key: this.keyOf([programKey, `only ${kernel}`])! };
  }

  private findInMemory(keys: readonly string[]): CacheHit | undefined {
    const key = keys.find((each) => this.inMemory.has(each));
    return key === undefined ? undefined : { key, executable: this.inMemory.get(key)! };
  }

  /**
   * Loads the first usable entry. One that is damaged, or that the driver rejects, counts as a repair and is skipped.
   */
  private *findInStore(keys: readonly string[]): Steps<CacheHit | undefined> {
    const store = this.store!;
    for (const key of keys) {
      const entry = store.tryOrWarn(() => store.read<ProgramEntry['metadata']>(key));
      if (entry === undefined) continue;
      try {
        if (typeof entry !== 'string') return { key, executable: yield* Executable.load(this.context, entry) };
      } catch (error) {
        if (!(error instanceof DriverError)) throw error;
      }
      this.stats.repairs++;
    }
    return undefined;
  }

  /** Keeps a cache hit in memory. If the back end holds only a different kernel of it, stores the whole program. */
  private *keepCached({ key, executable }: CacheHit, part: Part | undefined, kernel: string | undefined): Steps<void> {
    if (key === part?.key) this.storedInPart.set(executable, part);
    this.remember(key, executable);
    if (this.storedInPart.get(executable)?.kernel !== kernel) yield* this.saveWhole(executable);
  }

  /** A cached inline kernel may have been compiled at another position in its script. This corrects its line numbers. */
  private movedTo(padding: Padding | undefined, { key, executable }: CacheHit): Executable {
    const { description } = executable;
    const old = description.padding;
    if (!padding || !old || (padding.lines === old.lines && padding.columns === old.columns)) return executable;
    const movedKey = `${key} at ${padding.lines}:${padding.columns}`;
    const moved = this.inMemory.get(movedKey) ?? executable.withDescription(movedDescription(description, padding));
    this.remember(movedKey, moved);
    return moved;
  }

  private *save(key: string, executable: Executable): Steps<void> {
    try {
      this.write(yield* this.entryOf(executable, key));
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      this.store!.reportFault(error);
    }
  }

  /**
   * Stores a binary of one kernel, if that is cheaper than getting the whole program's. Returns whether it stored one.
   */
  private *savePart(part: Part, executable: Executable, frontEnd: FrontEnd): Steps<boolean> {
    // A caller that asks for a second kernel of a program may well want them all.
    const held = [...this.inMemory.values()];
    if (held.some((each) => this.storedInPart.get(each)?.programKey === part.programKey)) return false;
    const partial = yield* partialBinary(executable, part.kernel, frontEnd);
    if (!partial) return false;
    this.write({ metadata: { key: part.key, device: this.identity, ...partial.description }, binary: partial.binary });
    this.storedInPart.set(executable, part);
    return true;
  }

  /** Stores the whole of a program, if only one of its kernels has been stored. */
  private *saveWhole(executable: Executable): Steps<void> {
    const part = this.storedInPart.get(executable);
    this.storedInPart.delete(executable);
    if (part) yield* this.save(part.programKey, executable);
  }

  /**
   * Returns the program with all its kernels, and stores it. An executable that was loaded from a one-kernel binary
   * lacks the other kernels, so the source is built again.
   */
  private *wholeProgram(recipe: Recipe, executable: Executable): Steps<Executable> {
    if (executable.description.allKernelNames) return (yield* this.build(recipe)).executable;
    yield* this.saveWhole(executable);
    return executable;
  }

  private write(entry: ProgramEntry): void {
    const store = this.store!;
    if (entry.binary.length > 0) store.tryOrWarn(() => store.write(entry));
  }

  /** Puts a program in the in-memory cache as the most recently used, and evicts the oldest if the cache is full. */
  private remember(key: string, executable: Executable): void {
    const { inMemory } = this;
    executable.hold();
    inMemory.get(key)?.drop();
    inMemory.delete(key);
    inMemory.set(key, executable);
    for (const [oldest, evicted] of inMemory) {
      if (inMemory.size <= MAX_PROGRAMS_IN_MEMORY) break;
      inMemory.delete(oldest);
      evicted.drop();
    }
  }
}
