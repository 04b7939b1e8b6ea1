import type { EntryStore } from '../../cache/EntryStore';
import { deviceDigest, type DeviceIdentity, identityOf, programKey } from '../../cache/keys';
import type { Context } from '../../commands/Context';
import { binaryOf, releasingOnFailure } from '../../opencl/programs';
import type { Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { Profile } from '../../profiling/Profile';
import { Executable, type ProgramEntry } from './Executable';
import { FrontEnd } from './FrontEnd';
import { reflect } from './reflect';
import type { Additions, Compiled, TranslationUnit } from './TranslationUnit';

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

/** @internal How to get a program when the cache does not have it. */
export interface Recipe {
  readonly name: string;
  readonly flags: string;
  /** What the key is made of; undefined if no key can cover the program. */
  readonly inputs: readonly string[] | undefined;
  readonly units: readonly TranslationUnit[];
  compile(additions: Additions): Steps<Compiled>;
}

/** @internal */
export interface Built {
  readonly executable: Executable;
  readonly fromCache: boolean;
}

/** @internal */
export function sourceRecipe(context: Context, unit: TranslationUnit): Recipe {
  const { name, flags, inputs } = unit;
  return {
    name,
    flags,
    inputs,
    units: [unit],
    compile: (additions) => unit.compile(context, 'clBuildProgram', additions(unit)),
  };
}

/** @internal The one build path: key, memory, back end, compile, store. */
export class Builder {
  readonly stats = { hits: 0, misses: 0, repairs: 0 };
  readonly identity: DeviceIdentity;
  readonly deviceKey: string;

  /** The least recently used comes first. */
  private readonly inMemory = new Map<string, Executable>();

  constructor(
    readonly context: Context,
    readonly store: EntryStore | undefined,
    readonly profile: Profile,
  ) {
    this.identity = identityOf(context.device);
    this.deviceKey = deviceDigest(this.identity);
  }

  keyOf(inputs: Recipe['inputs']): string | undefined {
    return this.store && inputs && programKey(this.deviceKey, inputs);
  }

  /** Without `keep`, the result is put in no cache. */
  *build(recipe: Recipe, keep = true): Steps<Built> {
    this.context.assertOpen();
    const started = this.context.recorder && performance.now();
    const key = this.keyOf(recipe.inputs);
    const cached = key === undefined ? undefined : (this.inMemory.get(key) ?? (yield* this.load(key)));
    const executable = cached ?? (yield* this.compile(recipe));
    this.stats[cached ? 'hits' : 'misses']++;
    if (key !== undefined && keep) {
      if (!cached) yield* this.save(key, executable);
      this.remember(key, executable);
    }
    if (started) this.profile.recordBuild(recipe.name, cached !== undefined, started);
    return { executable, fromCache: cached !== undefined };
  }

  *entryOf({ description, handle }: Executable, key: string, tag?: string): Steps<ProgramEntry> {
    return { metadata: { key, device: this.identity, tag, ...description }, binary: yield* binaryOf(handle) };
  }

  private *compile(recipe: Recipe): Steps<Executable> {
    const { name, flags, units } = recipe;
    const compile = (additions: Additions): Steps<Compiled> => recipe.compile(additions);
    const frontEnd = new FrontEnd(this.context, units);
    const compiled = yield* frontEnd.compile(compile);
    const describing = reflect(this.context, compiled.handle, frontEnd, compile);
    const kernels = yield* releasingOnFailure(compiled.handle, describing);
    return new Executable(this.context, compiled.handle, { name, flags, buildLog: compiled.log, kernels });
  }

  private *load(key: string): Steps<Executable | undefined> {
    const store = this.store!;
    const entry = store.tolerating(() => store.read<ProgramEntry['metadata']>(key));
    if (entry === undefined) return undefined;
    try {
      if (typeof entry !== 'string') return yield* Executable.load(this.context, entry);
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
    }
    this.stats.repairs++;
    return undefined;
  }

  private *save(key: string, executable: Executable): Steps<void> {
    const store = this.store!;
    try {
      const entry = yield* this.entryOf(executable, key);
      if (entry.binary.length > 0) store.tolerating(() => store.write(entry));
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      store.reportFault(error);
    }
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
