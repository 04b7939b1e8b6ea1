import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount } from '../../errors/checks';
import type { TypedArray } from '../../layout/elements';
import { NUMERIC_TYPES } from '../../layout/types';
import type { CLArray } from '../../wrappers/CLArray';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { checkCountable } from '../common/countable';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { arrayBeside, type Beside, type Numbers, operand, exactScalarOf } from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import { RadixSort } from './RadixSort';
import { type ArgsortOptions, isDescending } from './sort';

/** The `k` largest elements, and where they are. */
export interface TopK<T> {
  readonly values: T extends CLBuffer<infer A> ? CLArray<A> : T extends TypedArray ? T : Float32Array | Float64Array;
  readonly indices: Beside<T, Uint32Array>;
}

const UINT = NUMERIC_TYPES.get('uint')!.scalar;

/** Sorts a copy. With `k` it gives that many keys and indexes, and without it, all indexes. */
function rankingJob<Result>(
  name: string,
  cl: EasyCL,
  given: Numbers,
  options: ArgsortOptions,
  k?: number,
): Job<Result> {
  const shape = checkCall(name, cl, options, k === undefined ? ['descending'] : []);
  const [label, descending] = k === undefined ? ['keys', isDescending(name, options)] : ['x', true];
  const scalar = exactScalarOf(name, cl, label, given);
  const keys = operand(name, cl, label, given, scalar, 'read');
  const [start, end] = rangeOf(name, options, keys.length);
  checkCountable(name, end);
  const [n, count] = [end - start, Math.min(end - start, k ?? Infinity)];
  const indices = arrayBeside(cl, given, UINT, count);
  const values = k === undefined ? undefined : arrayBeside(cl, given, scalar, count);
  const operands = [keys, operand(name, cl, 'indices', indices, UINT, 'fill')];
  if (values) operands.push(operand(name, cl, 'values', values, scalar, 'fill'));

  const radix = new RadixSort(cl, name, shape, scalar, true);
  const run = (pass: Pass): (() => Result) => {
    if (count > 0) {
      const [source, places, best] = pass.place(...operands);
      const [memory, order] = [pass.scratch(n * scalar.size), count === n ? places! : pass.scratch(4 * n)];
      pass.copy([source!, start * scalar.size], [memory, 0], n * scalar.size);
      radix.run(pass, { memory, first: 0 }, n, descending, { memory: order, firstIndex: start });
      if (order !== places) pass.copy([order, 0], [places!, 0], 4 * count);
      if (best) pass.copy([memory, 0], [best, 0], count * scalar.size);
    }
    return () => (values ? { values, indices } : indices) as Result;
  };
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs: radix.programs, run };
}

/** The indexes that would sort `keys`, which stay as they are. */
export function argsort<T extends Numbers>(
  cl: EasyCL,
  keys: T,
  options: OptionsOrIndex<ArgsortOptions> = {},
): Beside<T, Uint32Array> {
  return runJob(rankingJob('argsort', cl, keys, withoutIndex(options)));
}
argsort.async = <T extends Numbers>(
  cl: EasyCL,
  keys: T,
  options: OptionsOrIndex<ArgsortOptions> = {},
): Promise<Beside<T, Uint32Array>> => awaitJob(() => rankingJob('argsort', cl, keys, withoutIndex(options)));

/** The `k` largest elements, or all if there are fewer: largest first, and earlier first among equals. NaN counts as largest. */
export function topK<T extends Numbers>(
  cl: EasyCL,
  x: T,
  k: number,
  options: OptionsOrIndex<ReadyMadeOptions> = {},
): TopK<T> {
  return runJob(rankingJob('topK', cl, x, withoutIndex(options), checkCount('topK: k', k)));
}
topK.async = <T extends Numbers>(
  cl: EasyCL,
  x: T,
  k: number,
  options: OptionsOrIndex<ReadyMadeOptions> = {},
): Promise<TopK<T>> => awaitJob(() => rankingJob('topK', cl, x, withoutIndex(options), checkCount('topK: k', k)));
