import type { AnyKernel, CLKernel } from '../easycl/CLProgram';
import type { HostArray, TypedArray } from '../layout/elements';
import type { BuildOptions, DefineValue } from '../source/preprocess/options';
import type { PathLike } from '../source/text/files';
import type { CLBuffer } from '../wrappers/CLBuffer';

/** A work-group size: a number for `run1d`, or one number for each dimension for `run`. */
export type LocalSize = number | readonly number[];
/** The right values of one output: a list of numbers, or a list with a row for each vector. */
type Expected = ArrayLike<number | bigint> | readonly ArrayLike<number | bigint>[];
/** For each name, the list of values to try. */
export type Choices<Value> = Readonly<Record<string, readonly Value[]>>;
/**
 * The type of the kernel that `tune` hands back: `CLKernel` if it was given a name, or else the type of the kernel that
 * it was given.
 */
export type KernelOf<K> = K extends string ? CLKernel : K;
/** One value from each list of `C`. */
type Chosen<C extends Choices<unknown>> = { readonly [Name in keyof C]: C[Name][number] };

/** One combination of the values to try. */
export interface Variant<
  V extends Choices<unknown> = Choices<unknown>,
  D extends Choices<DefineValue> = Choices<DefineValue>,
  L = LocalSize | undefined,
> {
  /** One value for each name in `TuneOptions.values`. */
  readonly values: Chosen<V>;
  /** One value for each name in `TuneOptions.defines`. */
  readonly defines: Chosen<D>;
  /** One of the sizes in `TuneOptions.local`, or undefined if there are none. Pass it to `run1d` or `run`. */
  readonly local: L;
}

/**
 * What `tune` builds, which variants it tries, and how it runs and checks them. The variants are all combinations of
 * `values`, `defines` and `local`, of which there may be at most 100,000.
 */
export interface TuneOptions<
  V extends Choices<unknown> = Choices<unknown>,
  D extends Choices<DefineValue> = Choices<DefineValue>,
  L extends LocalSize | undefined = LocalSize | undefined,
  K extends string | AnyKernel = string | CLKernel,
> {
  /** The kernel's name in `file` or `source`. Or a kernel that is already built, to tune only its local size. */
  readonly kernel: K;
  /** The file with the kernel's source. With a kernel name, give either this or `source`. */
  readonly file?: PathLike;
  /** The kernel's source as a string, in place of `file`. */
  readonly source?: string;
  /** Build options that apply to every variant. */
  readonly options?: BuildOptions;
  /** Template values to try, such as `{ unroll: [1, 4, 8] }`. If this is given, the source is treated as a template. */
  readonly values?: V;
  /** Macro values to try, such as `{ TILE: [8, 16] }`. */
  readonly defines?: D;
  /**
   * Work-group sizes to try, such as `[64, 256]` or `[[8, 8], [16, 16]]`. `launch` must pass on the one that it gets.
   */
  readonly local?: readonly L[];
  /** Returns false for a variant that should not be tried. */
  readonly constraint?: (variant: Variant<V, D, L>) => boolean;
  /**
   * Gives the kernel its arguments and runs it. It is called several times for each variant, and the time is that of
   * all the kernels that it launches. `tune.async` awaits what it returns.
   */
  readonly launch: (kernel: KernelOf<K>, variant: Variant<V, D, L>) => unknown;
  /**
   * The arrays and buffers that `launch` writes. They are compared with `reference`, and restored before each run and
   * at the end. They must not match `reference` already.
   */
  readonly outputs: readonly (TypedArray | number[] | number[][] | CLBuffer<TypedArray>)[];
  /**
   * The right values for each of `outputs`, in order. Or a function that returns them, which is called only if a
   * variant has to be run.
   */
  readonly reference: readonly Expected[] | (() => readonly Expected[]);
  /** Any other arrays and buffers that `launch` changes. They are restored like `outputs`, but not compared. */
  readonly restore?: readonly (HostArray | number[] | number[][] | CLBuffer)[];
  /**
   * The largest error allowed in floating-point outputs, relative to the reference's element or to the typical size of
   * its elements, whichever is larger. The default is 1e-5. Integers must be equal.
   */
  readonly tolerance?: number;
  /** How many times each variant is timed, after one run to warm up. The median counts. The default is 5. */
  readonly repeats?: number;
  /** Ends the search early, with the best variant so far. A later call with a larger budget goes on from there. */
  readonly budget?: {
    /** No trial starts after this many seconds, except the first. */
    readonly seconds?: number;
    /** The most variants to try. */
    readonly trials?: number;
  };
  /**
   * A name for the problem, such as its sizes. A stored result is used only for the same key. With no key, it is used
   * only if `launch` asks for the same launch sizes, array lengths and non-floating-point arguments.
   */
  readonly key?: string;
  /** Searches again even if a result is stored. The default is false. */
  readonly force?: boolean;
  /**
   * `'exhaustive'`, the default, tries every variant. `'descent'` changes one list's value at a time until no such
   * change is faster: it needs fewer trials, but can miss the best variant.
   */
  readonly strategy?: 'exhaustive' | 'descent';
  /** Called after each trial. */
  readonly onProgress?: (progress: TuneProgress<Variant<V, D, L>>) => void;
  /** Ends the search with the signal's reason. The outputs are restored, and no result is stored. */
  readonly signal?: AbortSignal;
}

/** How far a search has come, as given to `TuneOptions.onProgress`. */
export interface TuneProgress<T = Variant> {
  /** How many variants have been tried. */
  readonly done: number;
  /** The most trials there can be. A descent or a budget of seconds may end sooner. */
  readonly total: number;
  /** The trial that has just ended. */
  readonly trial: Trial<T>;
  /** The fastest trial so far that gave the right result, if there is one. */
  readonly best: Trial<T> | undefined;
}

/** The outcome of trying one variant. */
export interface Trial<T = Variant> {
  /** The variant's values, macros and local size. */
  readonly variant: T;
  /**
   * `'ok'` matched the reference, `'wrong'` did not, and `'failed'` did not build or launch. `'skipped'` was not tried,
   * because the budget was spent or a descent never reached it.
   */
  readonly status: 'ok' | 'wrong' | 'failed' | 'skipped';
  /** The median time of its kernels on the device, in milliseconds, if it is `ok`. */
  readonly time?: number;
  /** The first wrong element if the status is `'wrong'`, or the error's message if it is `'failed'`. */
  readonly reason?: string;
}

/**
 * A trial as it is stored. The variant is an index into the list of variants, since values such as functions cannot be
 * stored.
 */
export type IndexedTrial = Trial<number>;

/** What `tune` returns. `console.log` prints it as a table of the trials. */
export interface TuneResult<T = Variant, K = CLKernel> {
  /** The fastest variant's kernel, ready to run. Launch it with `best.local`. */
  readonly kernel: K;
  /** The fastest variant that gave the right result. */
  readonly best: T;
  /** Every variant that the constraint allows, the fastest first. */
  readonly table: Trial<T>[];
  /** Whether the result was stored by an earlier call, so that there was no search. */
  readonly fromCache: boolean;
}
