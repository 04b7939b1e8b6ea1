import type { AnyKernel, CLKernel } from '../easycl/CLProgram';
import type { HostArray, TypedArray } from '../layout/elements';
import type { BuildOptions, DefineValue } from '../source/preprocess/options';
import type { PathLike } from '../source/text/files';
import type { CLBuffer } from '../wrappers/CLBuffer';

export type LocalSize = number | readonly number[];
type Expected = ArrayLike<number | bigint> | readonly ArrayLike<number | bigint>[];
export type Choices<Value> = Readonly<Record<string, readonly Value[]>>;
/** A name gives a plain kernel; a built one keeps its type. */
export type KernelOf<K> = K extends string ? CLKernel : K;
type Chosen<C extends Choices<unknown>> = { readonly [Name in keyof C]: C[Name][number] };

/** One combination of the values to try. */
export interface Variant<
  V extends Choices<unknown> = Choices<unknown>,
  D extends Choices<DefineValue> = Choices<DefineValue>,
  L = LocalSize | undefined,
> {
  readonly values: Chosen<V>;
  readonly defines: Chosen<D>;
  readonly local: L;
}

export interface TuneOptions<
  V extends Choices<unknown> = Choices<unknown>,
  D extends Choices<DefineValue> = Choices<DefineValue>,
  L extends LocalSize | undefined = LocalSize | undefined,
  K extends string | AnyKernel = string | CLKernel,
> {
  /** The kernel's name in `file` or `source`; or a built kernel, whose local size alone is tuned. */
  readonly kernel: K;
  readonly file?: PathLike;
  readonly source?: string;
  /** For every variant. */
  readonly options?: BuildOptions;
  /** Template values to try. With these, the source is a template. */
  readonly values?: V;
  readonly defines?: D;
  readonly local?: readonly L[];
  /** Leaves out the variants for which it is false. */
  readonly constraint?: (variant: Variant<V, D, L>) => boolean;
  /** Gives the kernel its arguments and runs it. `tune.async` awaits what it returns. */
  readonly launch: (kernel: KernelOf<K>, variant: Variant<V, D, L>) => unknown;
  /** What the launch writes. It is compared with `reference`, and restored. */
  readonly outputs: readonly (TypedArray | number[] | number[][] | CLBuffer<TypedArray>)[];
  /** The right values for each output. A function is called only if there are trials to run. */
  readonly reference: readonly Expected[] | (() => readonly Expected[]);
  /** Whatever else the launch changes. It is restored, but not compared. */
  readonly restore?: readonly (HostArray | number[] | number[][] | CLBuffer)[];
  /** The largest error, relative to the reference's element or to the scale of its data, whichever is larger: 1e-5 unless given. Integers must be equal. */
  readonly tolerance?: number;
  /** Timed runs of each variant, after one to warm up: 5 unless given. */
  readonly repeats?: number;
  /** Ends the search early. */
  readonly budget?: { readonly seconds?: number; readonly trials?: number };
  /** Names the problem, such as its sizes. A stored winner is used only for the same key; with none, for the same launches. */
  readonly key?: string;
  /** Tunes even if a winner is stored. */
  readonly force?: boolean;
  /** `exhaustive`, the default, tries every variant. `descent` changes one value at a time while that gains. */
  readonly strategy?: 'exhaustive' | 'descent';
  /** Called after each trial. */
  readonly onProgress?: (progress: TuneProgress<Variant<V, D, L>>) => void;
  /** Ends the search with the signal's reason. The outputs are restored, and no result is stored. */
  readonly signal?: AbortSignal;
}

/** How far a search has come. */
export interface TuneProgress<T = Variant> {
  readonly done: number;
  /** The most trials there can be. A descent or a budget of seconds may end sooner. */
  readonly total: number;
  /** The one that has just ended. */
  readonly trial: Trial<T>;
  /** The fastest right one so far. */
  readonly best: Trial<T> | undefined;
}

/** What became of one variant. */
export interface Trial<T = Variant> {
  readonly variant: T;
  /** `failed` did not build or launch; `skipped` was past the budget, or off a descent's path. */
  readonly status: 'ok' | 'wrong' | 'failed' | 'skipped';
  /** The median time of its kernels on the device, in milliseconds, if it is `ok`. */
  readonly time?: number;
  readonly reason?: string;
}

/** A trial, with its variant as an index: values such as functions cannot be stored. */
export type IndexedTrial = Trial<number>;

export interface TuneResult<T = Variant, K = CLKernel> {
  readonly kernel: K;
  readonly best: T;
  /** Every variant that the constraint allows, the fastest first. */
  readonly table: Trial<T>[];
  /** Whether the result was stored by an earlier call, so that there was no search. */
  readonly fromCache: boolean;
}
