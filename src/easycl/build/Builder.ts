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

/** How the builds of one `EasyCL` went. */
export interface CacheStats {
  /** Builds served from memory or from the back end. */
  readonly hits: number;
  /** Builds that compiled. */
  readonly misses: number;
  /** The misses that found a damaged or rejected entry, and replaced it. */
  readonly repairs: number;
}

/** @internal */
export interface Built {
  readonly executable: Executable;
  readonly fromCache: boolean;
  /** Set if the cache may hold only one kernel of the program. `whole` gives all of it, and stores that. */
  readonly part?: { readonly kernel: string; whole(): Steps<Executable> };
}

/** @internal */
export interface BuildRequest {
  /** If false, the result is put in no cache. */
  readonly keep?: boolean;
  /** The only kernel that is wanted for now. */
  readonly kernel?: string;
}

/** A cache entry whose binary holds a single kernel of a program (see partialBinary.ts). */
interface Part {
  readonly kernel: string;
  readonly key: string;
  readonly programKey: string;
}

interface Found {
  readonly key: string;
  readonly executable: Executable;
}

/** @internal The one build path: key, memory, back end, compile, store. */
export class Builder {
  readonly stats = { hits: 0, misses: 0, repairs: 0 };
  readonly identity: DeviceIdentity;
  readonly deviceKey: string;

  /** The least recently used comes first. */
  private readonly inMemory = new Map<string, Executable>();
  /** Programs of which the back end has only a single kernel. */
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

  /** Undefined if the cache is off, or cannot cover the program. */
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
      // Storing a whole program reads every kernel's indexes, so they are put off only if it will not be stored whole.
      const compiled = yield* compileProgram(context, recipe, key && !part ? undefined : kernel);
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
    if (key && typeof store.tolerating(() => store.read(key)) === 'object') return;
    api.clReleaseProgram((yield* unit.compile(this.context, 'clCompileProgram')).handle);
    if (!key) return;
    const metadata = { key, device: this.identity, name: unit.name };
    store.tolerating(() => store.write({ metadata, binary: new Uint8Array() }));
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

  private findInMemory(keys: readonly string[]): Found | undefined {
    const key = keys.find((each) => this.inMemory.has(each));
    return key === undefined ? undefined : { key, executable: this.inMemory.get(key)! };
  }

  /** An entry that is damaged, or that the driver rejects, counts as a repair and is passed over. */
  private *findInStore(keys: readonly string[]): Steps<Found | undefined> {
    const store = this.store!;
    for (const key of keys) {
      const entry = store.tolerating(() => store.read<ProgramEntry['metadata']>(key));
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

  /** Keeps a cache hit in memory. If the back end has only another kernel than `kernel`, it now gets the whole program. */
  private *keepCached({ key, executable }: Found, part: Part | undefined, kernel: string | undefined): Steps<void> {
    if (key === part?.key) this.storedInPart.set(executable, part);
    this.remember(key, executable);
    if (this.storedInPart.get(executable)?.kernel !== kernel) yield* this.saveWhole(executable);
  }

  /** A cached inline kernel may have been compiled at another position in its script. This corrects its line numbers. */
  private movedTo(padding: Padding | undefined, { key, executable }: Found): Executable {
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

  /** Stores a binary of one kernel, if that is cheaper than the whole program's. Returns whether it did. */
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

  /** The program with all its kernels, stored. An executable that was loaded from a partial binary lacks the others. */
  private *wholeProgram(recipe: Recipe, executable: Executable): Steps<Executable> {
    if (executable.description.allKernelNames) return (yield* this.build(recipe)).executable;
    yield* this.saveWhole(executable);
    return executable;
  }

  private write(entry: ProgramEntry): void {
    const store = this.store!;
    if (entry.binary.length > 0) store.tolerating(() => store.write(entry));
  }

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
