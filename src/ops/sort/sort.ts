// `sort` (this file), `argsort` and `topK`. Keys are compared as unsigned integers, their ranks (order.cl).
// RadixSort.ts launches the sorting kernels, and Selection.ts those of `topK`.

import type { CLEvent } from '../../commands/CLEvent';
import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { roundUp } from '../../layout/arithmetic';
import type { StructArray } from '../../layout/struct';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { checkFitsUint } from '../common/checkFitsUint';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob, startJob } from '../common/Job';
import {
  checkNoOverlap,
  commonLength,
  elementTypeOf,
  operand,
  exactScalarOf,
  type WritableNumbers,
} from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import gather from './gather.cl?raw';
import { UNSIGNED_TYPES } from './order';
import { RadixSort } from './RadixSort';

/** Options of `argsort`. */
export interface ArgsortOptions extends ReadyMadeOptions {
  /** If true, NaN comes first and then the largest key. Equal keys still keep their order. The default is false. */
  readonly descending?: boolean;
}

/** Options of `sort`. */
export interface SortOptions extends ArgsortOptions {
  /** An array of any element type, as long as the keys, that is reordered along with them. */
  readonly values?: WritableNumbers | StructArray | CLBuffer;
}

/** @internal */
export function isDescending(where: string, { descending = false }: ArgsortOptions): boolean {
  if (typeof descending !== 'boolean') throw invalid(`${where}: descending`, 'true or false', descending);
  return descending;
}

function sortJob(cl: EasyCL, given: WritableNumbers, options: SortOptions): Job {
  const name = 'sort';
  const shape = checkCall(name, cl, options, ['values', 'descending']);
  const scalar = exactScalarOf(name, cl, 'keys', given);
  const descending = isDescending(name, options);
  const keys = operand(name, cl, 'keys', given, scalar, 'update');
  const type = options.values === undefined ? undefined : elementTypeOf(name, cl, 'values', options.values);
  const values = type && operand(name, cl, 'values', options.values, type, 'update');
  const operands = values ? [keys, values] : [keys];
  const [start, end] = rangeOf(name, options, commonLength(name, operands));
  checkFitsUint(name, end);
  if (values) checkNoOverlap(name, keys, values);

  const radix = new RadixSort(cl, name, shape, scalar, values !== undefined, end - start);
  // The sort gives each key's original index, and gather.cl then reorders the values, as integers of this many bytes.
  const wordSize = Math.min(8, values?.slot.summary.alignment ?? 1);
  const gatherProgram =
    values && OperationProgram.cached(cl, name, { template: gather, values: { word: UNSIGNED_TYPES[wordSize] } });
  const run = (pass: Pass): void => {
    const n = end - start;
    if (n === 0) return;
    const [memory, payload] = pass.place(...operands);
    const order = values && pass.scratch(4 * n);
    radix.run(pass, { memory: memory!, first: start }, n, descending, order && { memory: order, firstIndex: start });
    if (!gatherProgram) return;
    const moved = pass.scratch(n * values.size);
    const group = gatherProgram.allowedGroupSize(64, 'gather');
    pass.launch(
      gatherProgram.kernel('gather'),
      [payload!, order!, n, values.size / wordSize, moved],
      roundUp(group, n),
      group,
    );
    pass.copy([moved, 0], [payload!, start * values.size], n * values.size);
  };
  const programs = gatherProgram ? [...radix.programs, gatherProgram] : radix.programs;
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs, run };
}

/**
 * Sorts `keys` in place, in the order of `TypedArray.prototype.sort`: ascending, with -0 before 0 and NaN last. The
 * sort is stable, and takes fewer than 2^32 keys.
 *
 * @example
 * ```ts
 * const scores = Float32Array.of(3, 1, 2);
 * const ids = Int32Array.of(10, 11, 12);
 * sort(cl, scores, { values: ids }); // scores is [1, 2, 3], and ids is [11, 12, 10]
 * ```
 */
export function sort(cl: EasyCL, keys: WritableNumbers, options: OptionsOrIndex<SortOptions> = {}): void {
  runJob(sortJob(cl, keys, withoutIndex(options)));
}

/** The asynchronous form of `sort`. */
export namespace sort {
  /** Like `sort`, without blocking. Await the event before you use the host arrays that you passed. */
  export function async(cl: EasyCL, keys: WritableNumbers, options: OptionsOrIndex<SortOptions> = {}): CLEvent {
    return startJob(() => sortJob(cl, keys, withoutIndex(options)));
  }
}
