import type { EntryStore } from '../../cache/EntryStore';
import { deviceDigest, type DeviceIdentity, identityOf, programKey } from '../../cache/keys';
import type { Context } from '../../commands/Context';
import { driverVariables } from '../../opencl/driverVariables';
import { binaryOf, releasingOnFailure } from '../../opencl/programs';
import type { Steps } from '../../opencl/slowCalls';
import { DriverError } from '../../opencl/status';
import type { Profile } from '../../profiling/Profile';
import { UNCREATABLE } from './BuildError';
import { Executable, type ProgramEntry } from './Executable';
import { FrontEnd } from './FrontEnd';
import { allowsPartialBinary, partialBinary } from './partialBinary';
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
  /** Programs of which the back end has a single kernel: the program's key, and the kernel. */
  private readonly storedInPart = new WeakMap<Executable, { key: string; kernel: string }>();

  constructor(
    readonly context: Context,
    readonly store: EntryStore | undefined,
    readonly profile: Profile,
  ) {
    this.identity = identityOf(context.device);
    this.deviceKey = deviceDigest(this.identity);
  }

  keyOf(inputs: Recipe['inputs']): string | undefined {
    return this.store && inputs && programKey(this.deviceKey, inputs, driverVariables(this.identity.platform, 'build'));
  }

  *build(recipe: Recipe, { keep = true, kernel }: BuildRequest = {}): Steps<Built> {
    this.context.assertOpen();
    const started = this.context.recorder && performance.now();
    const built = yield* this.obtain(recipe, keep, kernel);
    this.stats[built.fromCache ? 'hits' : 'misses']++;
    if (started) this.profile.recordBuild(recipe.name, built.fromCache, started);
    const { executable } = built;
    const part = this.storedInPart.get(executable);
    return part ? { ...built, part: { kernel: part.kernel, whole: () => this.complete(recipe, executable) } } : built;
  }

  *entryOf({ description, handle }: Executable, key: string, tag?: string): Steps<ProgramEntry> {
    return {
      metadata: { key, device: this.identity, tag, ...description },
      binary: yield* binaryOf(this.context, handle),
    };
  }

  private *obtain(recipe: Recipe, keep: boolean, kernel: string | undefined): Steps<Built> {
    const key = this.keyOf(recipe.inputs);
    if (key === undefined) return { executable: (yield* this.compile(recipe, kernel)).executable, fromCache: false };
    const part =
      kernel !== undefined && allowsPartialBinary(this.context, recipe.flags)
        ? { kernel, key: this.keyOf([key, `only ${kernel}`])! }
        : undefined;
    const cached = yield* this.find(part ? [key, part.key] : [key]);
    if (cached) {
      const { executable } = cached;
      if (keep) {
        if (cached.key === part?.key) this.storedInPart.set(executable, { key, kernel: part.kernel });
        this.remember(cached.key, executable);
        if (this.storedInPart.get(executable)?.kernel !== kernel) yield* this.saveRest(executable);
      }
      return { executable, fromCache: true };
    }
    const { executable, frontEnd } = yield* this.compile(recipe, part?.kernel);
    if (keep) {
      // Who wants a second kernel of a program may well want them all.
      const isFirst = part && ![...this.inMemory.values()].some((each) => this.storedInPart.get(each)?.key === key);
      const partial = isFirst ? yield* partialBinary(executable, part.kernel, frontEnd) : undefined;
      if (part && partial) {
        const metadata = { key: part.key, device: this.identity, ...partial.description };
        this.write({ metadata, binary: partial.binary });
        this.storedInPart.set(executable, { key, kernel: part.kernel });
      } else yield* this.save(key, executable);
      this.remember(key, executable);
    }
    return { executable, fromCache: false };
  }

  /** The program under the first of `keys` that memory has, or else that the back end has. */
  private *find(keys: readonly string[]): Steps<{ key: string; executable: Executable } | undefined> {
    const held = keys.find((key) => this.inMemory.has(key));
    if (held !== undefined) return { key: held, executable: this.inMemory.get(held)! };
    for (const key of keys) {
      const executable = yield* this.load(key);
      if (executable) return { key, executable };
    }
    return undefined;
  }

  private *complete(recipe: Recipe, executable: Executable): Steps<Executable> {
    if (executable.description.allKernelNames) return (yield* this.build(recipe)).executable;
    yield* this.saveRest(executable);
    return executable;
  }

  /** Stores a whole program, if only one of its kernels has been stored. */
  private *saveRest(executable: Executable): Steps<void> {
    const part = this.storedInPart.get(executable);
    this.storedInPart.delete(executable);
    if (part) yield* this.save(part.key, executable);
  }

  private *compile(recipe: Recipe, kernel?: string): Steps<{ executable: Executable; frontEnd: FrontEnd }> {
    const { name, flags, units } = recipe;
    const compile = (additions: Additions): Steps<Compiled> => recipe.compile(additions);
    this.context.admitObject();
    const frontEnd = new FrontEnd(this.context, units);
    const { handle, log } = yield* frontEnd.compile(compile);
    const reflected = yield* releasingOnFailure(handle, reflect(this.context, handle, frontEnd, compile, kernel));
    const notes = reflected.uncreatable?.map((each) => `warning: The kernel ${each} cannot be created. ${UNCREATABLE}`);
    const buildLog = [log, ...(notes ?? [])].filter(Boolean).join('\n');
    return { executable: new Executable(this.context, handle, { name, flags, buildLog, ...reflected }), frontEnd };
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
      this.write(yield* this.entryOf(executable, key));
    } catch (error) {
      if (!(error instanceof DriverError)) throw error;
      store.reportFault(error);
    }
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
