import type { Memory } from '../../commands/Memory';
import type { Scalar } from '../../layout/types';
import type { OperationProgram } from '../common/OperationProgram';
import type { Pass, PassValue } from '../common/Pass';
import type { Shape } from '../common/shapes';

/** The checked sizes and settings of one product. Only the rows of `c` from `first` up to `end` are computed. */
export interface Product {
  readonly shape: Shape;
  readonly scalar: Scalar;
  readonly m: number;
  readonly n: number;
  readonly k: number;
  readonly first: number;
  readonly end: number;
  readonly transposeA: boolean;
  readonly transposeB: boolean;
}

/**
 * Launches a plan's kernels. A depth is an index along `k`, and a part is a range of depths that is summed separately.
 * See store.cl.
 */
export interface Launcher {
  /** The number of depths in one part. */
  readonly span: number;
  /** The most parts that one launch computes. Several parts keep the device busy when `c` is small. */
  readonly parts: number;
  /**
   * Queues the kernels for the depths from `from` up to `to`. `values` are the arguments for the macro PRODUCT in
   * store.cl.
   */
  launch(values: readonly PassValue[], from: number, to: number): void;
}

/** One way to compute a product. */
export interface Plan {
  readonly program: OperationProgram;
  /** Allocates any working memory, and returns the launcher for the inputs `a` and `b`. */
  start(pass: Pass, a: Memory, b: Memory): Launcher;
}
