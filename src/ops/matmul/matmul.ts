import type { CLEvent } from '../../commands/CLEvent';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkChoice, checkOptions } from '../../errors/checks';
import type { TypedArray } from '../../layout/elements';
import { NUMERIC_TYPES } from '../../layout/types';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { runJob, startJob } from '../common/Job';
import type { Numbers, WritableNumbers } from '../common/operands';
import { type Shape, shapeOf } from '../common/shapes';
import { blockingsFor, type MatmulBlocking, storeBlocking } from './blocking';
import { checkSizes, type MatmulOptions, type MatmulSizes, productJob } from './product';

export interface MatmulTuneOptions extends MatmulSizes {
  /** `float` unless given. */
  readonly type?: 'float' | 'double';
  readonly shape?: Shape;
}

const TIMED_RUNS = 3;

/** The row-major product `c = a b`, where `a` is `m` x `k` and `b` is `k` x `n`. A `range` counts the rows of `c`. */
export function matmul(cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): void {
  runJob(productJob(cl, [a, b, c], options));
}

matmul.async = (cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): CLEvent =>
  startJob(() => productJob(cl, [a, b, c], options));

/** Times each blocking at these sizes, and stores the fastest for all products of this type on this device. */
matmul.tune = (cl: EasyCL, options: MatmulTuneOptions): MatmulBlocking => {
  const where = 'matmul.tune';
  checkEasyCL(where, cl);
  checkOptions(where, options, ['m', 'n', 'k', 'type', 'shape']);
  // An empty product runs no kernel, so its winner would be chance.
  const [{ m, n, k }, shape] = [checkSizes(where, options, 1), shapeOf(where, cl, options.shape)];
  const { scalar } = NUMERIC_TYPES.get(checkChoice(`${where}: type`, options.type ?? 'float', ['float', 'double']))!;
  const matrix = (length: number): CLBuffer<TypedArray> =>
    cl.buffer<TypedArray>(scalar.size === 4 ? Float32Array : Float64Array, length).fill(1);
  const arrays = [matrix(m * k), matrix(k * n), matrix(m * n)] as const;
  const timeOf = (variant: MatmulBlocking): number => {
    const started = performance.now();
    runJob(productJob(cl, arrays, { m, n, k, shape }, variant));
    cl.finish();
    return performance.now() - started;
  };
  try {
    const table = blockingsFor(cl, shape, scalar).map((variant) => {
      // The first run builds.
      timeOf(variant);
      return { variant, time: Math.min(...Array.from({ length: TIMED_RUNS }, () => timeOf(variant))) };
    });
    storeBlocking(
      cl,
      shape,
      scalar,
      table.sort((one, other) => one.time - other.time),
    );
    return table[0]!.variant;
  } finally {
    for (const array of arrays) array.dispose();
  }
};
