// Environment variables can change what a driver compiles or allows, so their values are part of the cache's keys.

/** The environment variables of one family of drivers. Each list has spaces between names; `NAME*` is a prefix. */
interface Family {
  /** Matches the platform's name. */
  readonly platform: RegExp;
  /** The variables that change the result of a build. */
  readonly build: string;
  /** The variables that change only the limits on a launch. */
  readonly limits?: string;
}

const FAMILIES: readonly Family[] = [
  {
    // The names in PoCL 3.1's library.
    platform: /Portable Computing Language|PoCL/i,
    build: `POCL_EXTRA_BUILD_FLAGS POCL_WORK_GROUP_METHOD POCL_WORK_GROUP_SPECIALIZATION POCL_BINARY_SPECIALIZE_WG
      POCL_LLVM_CPU_NAME POCL_KERNELLIB_NAME POCL_OFFLINE_COMPILE POCL_FULL_REPLICATION_THRESHOLD
      POCL_WILOOPS_MAX_UNROLL_COUNT POCL_FORCE_PARALLEL_OUTER_LOOP`,
    limits: 'POCL_MAX_WORK_GROUP_SIZE POCL_MEMORY_LIMIT',
  },
  {
    // The names in Oclgrind 21.10's library. In its interactive mode, it does not optimize.
    platform: /Oclgrind/i,
    build: 'OCLGRIND_BUILD_OPTIONS OCLGRIND_INTERACTIVE OCLGRIND_DISABLE_PCH OCLGRIND_PCH_DIR',
    limits: 'OCLGRIND_MAX_WGSIZE OCLGRIND_LOCAL_MEM_SIZE OCLGRIND_CONSTANT_MEM_SIZE',
  },
  {
    // Mesa's manual, "Environment Variables"; the last two are llvmpipe's, as named in Mesa 22.3's library.
    platform: /rusticl/i,
    build: 'RUSTICL_FEATURES RUSTICL_CL_VERSION RUSTICL_DEVICE_TYPE LP_NATIVE_VECTOR_WIDTH GALLIVM_PERF',
  },
  {
    // ROCm's reference of environment variables, and the runtime's table of flags.
    platform: /AMD/,
    build: 'AMD_OCL_BUILD_OPTIONS AMD_OCL_BUILD_OPTIONS_APPEND AMD_OCL_LINK_OPTIONS AMD_OCL_LINK_OPTIONS_APPEND',
  },
  {
    // compute-runtime's FAQ and debug flags, which NEOReadDebugKeys turns on; the graphics compiler's flags; and the
    // CPU runtime's compiler configuration.
    platform: /Intel/i,
    build: `OverrideDefaultFP64Settings NEOReadDebugKeys InjectApiBuildOptions InjectInternalBuildOptions
      IGC_* CL_CONFIG_*`,
  },
  {
    // The CUDA programming guide, "Environment Variables". NVIDIA's binaries are PTX, for the same JIT compiler.
    platform: /NVIDIA/i,
    build: 'CUDA_FORCE_PTX_JIT CUDA_FORCE_JIT CUDA_DISABLE_PTX_JIT',
  },
];

type Kind = 'build' | 'limits';
type Value = string | null;

/** Records the values that a list of variables takes during the life of the process. */
class VariableHistory {
  private readonly names: readonly string[];
  private readonly prefixes: readonly string[];
  /** For each variable that has ever been set, the values that it has had, in order. Null stands for unset. */
  private readonly seen = new Map<string, Set<Value>>();
  private hasSnapshot = false;

  constructor(list = '') {
    this.names = list.match(/\w+\b(?!\*)/g) ?? [];
    this.prefixes = list.match(/\w+(?=\*)/g) ?? [];
  }

  /**
   * Reads the variables, and returns a string for each that has ever been set. The string includes earlier values,
   * because a driver may read a variable at its start, at each build, or until it first finds it set.
   */
  snapshot(): string[] {
    const { env } = process;
    const { seen, prefixes } = this;
    const matching = prefixes.flatMap((prefix) => Object.keys(env).filter((name) => name.startsWith(prefix)));
    for (const name of [...this.names, ...matching]) {
      if (env[name] !== undefined && !seen.has(name)) seen.set(name, new Set(this.hasSnapshot ? [null] : []));
    }
    this.hasSnapshot = true;
    return [...seen.keys()].sort().map((name) => {
      const value = env[name] ?? null;
      return JSON.stringify([name, value, ...seen.get(name)!.add(value)]);
    });
  }
}

let histories: (Record<Kind, VariableHistory> & Pick<Family, 'platform'>)[] | undefined;

/** Starts recording. Call this when the drivers start, so that the values that they read then are known. */
export function watchDriverVariables(): NonNullable<typeof histories> {
  if (!histories) {
    histories = FAMILIES.map(({ platform, build, limits }) => ({
      platform,
      build: new VariableHistory(build),
      limits: new VariableHistory(limits),
    }));
    for (const { build, limits } of histories) for (const history of [build, limits]) history.snapshot();
  }
  return histories;
}

/**
 * Strings for a cache key, from the variables of one kind that a platform's driver may have read. Empty if none was
 * set.
 */
export function driverVariables(platform: string, kind: Kind): string[] {
  return watchDriverVariables().flatMap((each) => (each.platform.test(platform) ? each[kind].snapshot() : []));
}
