import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, checkOptions, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { TypedArray } from '../../layout/elements';
import type { CLArray } from '../../wrappers/CLArray';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { checkFitsUint } from '../common/checkFitsUint';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { readPerOptions, type PerOptions } from '../common/matrix';
import {
  createResultArray,
  type Beside,
  checkNoOverlap,
  exactScalarOf,
  type Numbers,
  operand,
  type UntypedBuffer,
} from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import { UINT } from './RadixSort';
import { Selection } from './Selection';

/** The result of `topK`. Both arrays are `CLArray`s if the input is a device buffer, and else typed arrays. */
export interface TopK<T> {
  /** The selected elements, largest first, or smallest first with `smallest`. */
  readonly values: T extends CLBuffer<infer A> ? CLArray<A> : T extends TypedArray ? T : Float32Array | Float64Array;
  /** The index of each selected element in the input, or with `per`, within its row or column. */
  readonly indices: Beside<T, Uint32Array>;
}

/**
 * Options of `topK`. With `per`, the results are row-major matrices: of `k` columns for `'row'`, and of `k` rows for
 * `'column'`.
 */
export interface TopKOptions extends ReadyMadeOptions, Partial<PerOptions> {
  /** If true, selects the smallest elements, smallest first. NaN still counts as largest. The default is false. */
  readonly smallest?: boolean;
}

/**
 * Device buffers for the results of `topK`. Each needs exactly one element for each result, and must not overlap
 * another array.
 */
export interface TopKBuffers {
  /** Receives the selected elements. It must have the input's element type. */
  readonly values: CLBuffer<TypedArray> | UntypedBuffer;
  /** Receives their indexes, as `uint`s. */
  readonly indices: CLBuffer<Uint32Array> | UntypedBuffer;
}

type Options = TopKOptions & { readonly out?: TopKBuffers };
const name = 'topK';

function checkOut(out: TopKBuffers): TopKBuffers {
  if (out instanceof CLBuffer || ArrayBuffer.isView(out))
    throw invalid(`${name}: out`, '{ values, indices }, two device buffers', out);
  checkOptions(`${name}: out`, out, ['values', 'indices']);
  for (const field of ['values', 'indices'] as const)
    if (!(out[field] instanceof CLBuffer)) throw invalid(`${name}: out.${field}`, 'a device buffer', out[field]);
  return out;
}

function topKJob(cl: EasyCL, given: Numbers, requestedK: number, options: Options): Job<unknown> {
  checkCount(`${name}: k`, requestedK);
  const shape = checkCall(name, cl, options, ['smallest', 'columns', 'per', 'out']);
  const { smallest = false, out } = options;
  if (typeof smallest !== 'boolean') throw invalid(`${name}: smallest`, 'true or false', smallest);
  const scalar = exactScalarOf(name, cl, 'x', given);
  const x = operand(name, cl, 'x', given, scalar, 'read');
  const [first, end] = rangeOf(name, options, x.length);
  checkFitsUint(name, end);
  const { rows, columns, per } = readPerOptions(name, x.length, options) ?? {
    rows: 1,
    columns: end - first,
    per: 'row',
  };
  const [lines, length] = per === 'row' ? [rows, columns] : [columns, rows];
  const k = Math.min(requestedK, length);

  const result =
    out === undefined
      ? {
          values: createResultArray(cl, given, scalar, lines * k),
          indices: createResultArray(cl, given, UINT, lines * k),
        }
      : checkOut(out);
  const values = operand(name, cl, 'out.values', result.values, scalar, 'fill');
  const indices = operand(name, cl, 'out.indices', result.indices, UINT, 'fill');
  for (const each of [values, indices]) {
    if (each.length !== lines * k) {
      const message = `${name}: ${each.slot.parameter.name} has ${each.length} elements, but there are ${lines * k} results. Pass a buffer of that length.`;
      throw new EasyCLError('INVALID_SIZE', message);
    }
    checkNoOverlap(name, x, each);
  }
  checkNoOverlap(name, values, indices);

  const isColumns = per === 'column' && lines > 1;
  const selection = new Selection(cl, name, shape, scalar, { first, lines, length, isColumns, k, smallest });
  const run = (pass: Pass): (() => unknown) => {
    if (lines * k > 0) selection.run(pass, ...pass.place(x, values, indices));
    return () => result;
  };
  const operands = [x, values, indices];
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs: selection.programs, run };
}

/**
 * Writes the `k` largest elements of `x` and their indexes to the device buffers in `out`, and returns `out`. If `x` is
 * a device buffer too, the call does not wait for the device.
 */
export function topK<Out extends TopKBuffers>(
  cl: EasyCL,
  x: Numbers,
  k: number,
  options: TopKOptions & { readonly out: Out },
): Out;
/**
 * The `k` largest elements of `x`, or all if there are fewer, and their indexes. The largest comes first, NaN counts as
 * largest, and equal elements keep their order.
 *
 * @example
 * ```ts
 * const { values, indices } = topK(cl, Float32Array.of(3, 1, 4), 2); // [4, 3] and [2, 0]
 * ```
 */
export function topK<T extends Numbers>(cl: EasyCL, x: T, k: number, options?: OptionsOrIndex<TopKOptions>): TopK<T>;
export function topK(cl: EasyCL, x: Numbers, k: number, options: OptionsOrIndex<Options> = {}): unknown {
  return runJob(topKJob(cl, x, k, withoutIndex(options)));
}

/** The asynchronous form of `topK`. */
export namespace topK {
  /** Like `topK` with `out`, without blocking. Resolves to `out` once it holds the results. */
  export function async<Out extends TopKBuffers>(
    cl: EasyCL,
    x: Numbers,
    k: number,
    options: TopKOptions & { readonly out: Out },
  ): Promise<Out>;
  /** Like `topK`, without blocking. Do not change a host array that you passed until the promise settles. */
  export function async<T extends Numbers>(
    cl: EasyCL,
    x: T,
    k: number,
    options?: OptionsOrIndex<TopKOptions>,
  ): Promise<TopK<T>>;
  export function async(cl: EasyCL, x: Numbers, k: number, options: OptionsOrIndex<Options> = {}): Promise<unknown> {
    return awaitJob(() => topKJob(cl, x, k, withoutIndex(options)));
  }
}
