import type { Memory } from '../../commands/Memory';
import type { Scalar } from '../../layout/types';
import type { OperationProgram } from '../common/OperationProgram';
import type { Pass, PassValue } from '../common/Pass';
import type { Shape } from '../common/shapes';

/** A checked product, of which the rows from `first` up to `end` are wanted. */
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

/** How a product's depths are shared out, and what launches them. See store.cl. */
export interface Launcher {
  /** The depths of one part. */
  readonly span: number;
  /** The most parts in one launch. Several keep the device busy when the result is small. */
  readonly parts: number;
  /** `values` are the parameters that store.cl calls PRODUCT. */
  launch(values: readonly PassValue[], from: number, to: number): void;
}

/** One way to compute a product. */
export interface Plan {
  readonly program: OperationProgram;
  start(pass: Pass, a: Memory, b: Memory): Launcher;
}
