import type { CLEvent } from '../../commands/CLEvent';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkChoice, checkOptions } from '../../errors/checks';
import { NUMERIC_TYPES } from '../../layout/types';
import { runJob, startJob } from '../common/Job';
import type { Numbers, WritableNumbers } from '../common/operands';
import { type Shape, shapeOf } from '../common/shapes';
import type { MatmulBlocking } from './blocking';
import { checkSizes, type MatmulOptions, type MatmulSizes, productJob } from './product';
import { tuneBlocking } from './tuneBlocking';

export interface MatmulTuneOptions extends MatmulSizes {
  /** `float` unless given. */
  readonly type?: 'float' | 'double';
  readonly shape?: Shape;
}

/** The row-major product `c = alpha a b + beta c`, where `a` is `m` x `k` and `b` is `k` x `n`. A `range` counts the rows of `c`. */
export function matmul(cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): void {
  runJob(productJob(cl, [a, b, c], options));
}

matmul.async = (cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): CLEvent =>
  startJob(() => productJob(cl, [a, b, c], options));

/** Times each blocking at these sizes, and stores the fastest right one for all products of this type on this device. */
matmul.tune = (cl: EasyCL, options: MatmulTuneOptions): MatmulBlocking => {
  const where = 'matmul.tune';
  checkEasyCL(where, cl);
  checkOptions(where, options, ['m', 'n', 'k', 'type', 'shape']);
  // An empty product runs no kernel, so its winner would be chance.
  const [sizes, shape] = [checkSizes(where, options, 1), shapeOf(where, cl, options.shape)];
  const { scalar } = NUMERIC_TYPES.get(checkChoice(`${where}: type`, options.type ?? 'float', ['float', 'double']))!;
  return tuneBlocking(cl, sizes, shape, scalar);
};
