// `matmul` and its tuning. product.ts checks a call and picks a plan (Plan.ts): matrixPlans.ts for two matrices, or
// vectorPlan.ts if one is a vector. blocking.ts has the block sizes that tuneBlocking.ts times. Every kernel template
// starts with store.cl.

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

/** Options of `matmul.tune`: the product to time. Each size must be at least 1. */
export interface MatmulTuneOptions extends MatmulSizes {
  /** The element type to tune for. The default is `'float'`. */
  readonly type?: 'float' | 'double';
  /** Which version of the kernels to tune. The default is the one that `matmul` uses on this device. */
  readonly shape?: Shape;
}

/**
 * Multiplies row-major matrices of `float` or `double`: `c = alpha * a * b + beta * c`, where `a` is `m` x `k`, `b` is
 * `k` x `n` and `c` is `m` x `n`. A `range` selects rows of `c`.
 *
 * @throws `INVALID_SIZE` if an array's length does not match the sizes, and `OUT_OF_RANGE` if the device buffer `c`
 * overlaps an input.
 * @example
 * ```ts
 * const c = new Float32Array(2);
 * matmul(cl, Float32Array.of(1, 2, 3, 4), Float32Array.of(1, 1), c, { m: 2, n: 1, k: 2 }); // c is [3, 7]
 * ```
 */
export function matmul(cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): void {
  runJob(productJob(cl, [a, b, c], options));
}

/** The asynchronous form of `matmul`, and its tuner. */
export namespace matmul {
  /** Like `matmul`, without blocking. Await the event before you use the host arrays that you passed. */
  export function async(cl: EasyCL, a: Numbers, b: Numbers, c: WritableNumbers, options: MatmulOptions): CLEvent {
    return startJob(() => productJob(cl, [a, b, c], options));
  }

  /**
   * Times several block sizes on a product of the given sizes, and returns the fastest that gives the right result. The
   * choice is cached, and later products of this type on this device use it, whatever their sizes. A matrix times a
   * vector does not use it.
   */
  export function tune(cl: EasyCL, options: MatmulTuneOptions): MatmulBlocking {
    const where = 'matmul.tune';
    checkEasyCL(where, cl);
    checkOptions(where, options, ['m', 'n', 'k', 'type', 'shape']);
    // Sizes of 0 are refused: an empty product runs no kernel, so there would be nothing to time.
    const sizes = checkSizes(where, options, 1);
    const shape = shapeOf(where, cl, options.shape);
    const { scalar } = NUMERIC_TYPES.get(checkChoice(`${where}: type`, options.type ?? 'float', ['float', 'double']))!;
    return tuneBlocking(cl, sizes, shape, scalar);
  }
}
