import type { EasyCL } from '../../easycl/EasyCL';
import { checkCountable } from '../common/countable';
import { awaitJob, checkCall, type Job, rangeOf, runJob } from '../common/Job';
import { arrayBeside, type Beside, type Numbers, operand, exactScalarOf } from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import { RadixSort, UINT } from './RadixSort';
import { type ArgsortOptions, isDescending } from './sort';

function argsortJob<Result>(cl: EasyCL, given: Numbers, options: ArgsortOptions): Job<Result> {
  const name = 'argsort';
  const shape = checkCall(name, cl, options, ['descending']);
  const [descending, scalar] = [isDescending(name, options), exactScalarOf(name, cl, 'keys', given)];
  const keys = operand(name, cl, 'keys', given, scalar, 'read');
  const [first, end] = rangeOf(name, options, keys.length);
  checkCountable(name, end);
  const result = arrayBeside(cl, given, UINT, end - first);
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

/** The indexes that would sort `keys`, which stay as they are. */
export function argsort<T extends Numbers>(
  cl: EasyCL,
  keys: T,
  options: OptionsOrIndex<ArgsortOptions> = {},
): Beside<T, Uint32Array> {
  return runJob(argsortJob(cl, keys, withoutIndex(options)));
}
argsort.async = <T extends Numbers>(
  cl: EasyCL,
  keys: T,
  options: OptionsOrIndex<ArgsortOptions> = {},
): Promise<Beside<T, Uint32Array>> => awaitJob(() => argsortJob(cl, keys, withoutIndex(options)));
