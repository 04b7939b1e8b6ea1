import type { CLEvent } from '../../commands/CLEvent';
import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { roundUp } from '../../layout/arithmetic';
import type { StructArray } from '../../layout/struct';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { checkCountable } from '../common/countable';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob, startJob } from '../common/Job';
import {
  checkApart,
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
import { WORDS } from './order';
import { RadixSort } from './RadixSort';

export interface ArgsortOptions extends ReadyMadeOptions {
  /** Largest first, and NaN before that. Equal keys still keep their order. */
  readonly descending?: boolean;
}

export interface SortOptions extends ArgsortOptions {
  /** Elements that move with their keys. */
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
  const [scalar, descending] = [exactScalarOf(name, cl, 'keys', given), isDescending(name, options)];
  const keys = operand(name, cl, 'keys', given, scalar, 'update');
  const type = options.values === undefined ? undefined : elementTypeOf(name, cl, 'values', options.values);
  const values = type && operand(name, cl, 'values', options.values, type, 'update');
  const operands = values ? [keys, values] : [keys];
  const [start, end] = rangeOf(name, options, commonLength(name, operands));
  checkCountable(name, end);
  if (values) checkApart(name, keys, values);

  const radix = new RadixSort(cl, name, shape, scalar, values !== undefined, end - start);
  const word = Math.min(8, values?.slot.summary.alignment ?? 1);
  const mover = values && OperationProgram.of(cl, name, { template: gather, values: { word: WORDS[word] } });
  const run = (pass: Pass): void => {
    const n = end - start;
    if (n === 0) return;
    const [memory, payload] = pass.place(...operands);
    const order = values && pass.scratch(4 * n);
    radix.run(pass, { memory: memory!, first: start }, n, descending, order && { memory: order, firstIndex: start });
    if (!mover) return;
    const [moved, group] = [pass.scratch(n * values.size), mover.fittedGroup(64, 'gather')];
    pass.launch(mover.kernel('gather'), [payload!, order!, n, values.size / word, moved], roundUp(group, n), group);
    pass.copy([moved, 0], [payload!, start * values.size], n * values.size);
  };
  const programs = mover ? [...radix.programs, mover] : radix.programs;
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs, run };
}

/** Sorts in place, in the order of `TypedArray.prototype.sort`. Equal keys keep their order. */
export function sort(cl: EasyCL, keys: WritableNumbers, options: OptionsOrIndex<SortOptions> = {}): void {
  runJob(sortJob(cl, keys, withoutIndex(options)));
}
sort.async = (cl: EasyCL, keys: WritableNumbers, options: OptionsOrIndex<SortOptions> = {}): CLEvent =>
  startJob(() => sortJob(cl, keys, withoutIndex(options)));
