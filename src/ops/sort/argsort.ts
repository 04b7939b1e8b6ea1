import type { EasyCL } from '../../easycl/EasyCL';
import { checkFitsUint } from '../common/checkFitsUint';
import { awaitJob, checkCall, type Job, rangeOf, runJob } from '../common/Job';
import { createResultArray, type Beside, type Numbers, operand, exactScalarOf } from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import { RadixSort, UINT } from './RadixSort';
import { type ArgsortOptions, isDescending } from './sort';

function argsortJob<Result>(cl: EasyCL, given: Numbers, options: ArgsortOptions): Job<Result> {
  const name = 'argsort';
  const shape = checkCall(name, cl, options, ['descending']);
  const descending = isDescending(name, options);
  const scalar = exactScalarOf(name, cl, 'keys', given);
  const keys = operand(name, cl, 'keys', given, scalar, 'read');
  const [first, end] = rangeOf(name, options, keys.length);
  checkFitsUint(name, end);
  const result = createResultArray(cl, given, UINT, end - first);
  const indices = operand(name, cl, 'indices', result, UINT, 'fill');

  const radix = new RadixSort(cl, name, shape, scalar, true);
  const run = (pass: Pass): (() => Result) => {
    if (end > first) {
      const [memory, order] = pass.place(keys, indices);
      radix.runOnCopy(pass, { memory, first }, end - first, descending, { memory: order, firstIndex: first });
    }
    return () => result as Result;
  };
  return { cl, name, options, arguments: [keys.argument, indices.argument], programs: radix.programs, run };
}

/**
 * The indexes that would sort `keys`, in the same order as `sort`. `keys` is not changed.
 *
 * @returns A `CLArray` if `keys` is a device buffer, and else a `Uint32Array`.
 * @example
 * ```ts
 * argsort(cl, Float32Array.of(3, 1, 2)); // Uint32Array [1, 2, 0]
 * ```
 */
export function argsort<T extends Numbers>(
  cl: EasyCL,
  keys: T,
  options: OptionsOrIndex<ArgsortOptions> = {},
): Beside<T, Uint32Array> {
  return runJob(argsortJob(cl, keys, withoutIndex(options)));
}

/** The asynchronous form of `argsort`. */
export namespace argsort {
  /** Like `argsort`, without blocking. Do not change a host array that you passed until the promise settles. */
  export function async<T extends Numbers>(
    cl: EasyCL,
    keys: T,
    options: OptionsOrIndex<ArgsortOptions> = {},
  ): Promise<Beside<T, Uint32Array>> {
    return awaitJob(() => argsortJob(cl, keys, withoutIndex(options)));
  }
}
