// `transpose` checks the matrix and chooses the size of the tiles that its kernel, in transpose.cl, moves.

import type { CLEvent } from '../../commands/CLEvent';
import { COMMAND_OPTIONS } from '../../commands/CLQueue';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkOptions } from '../../errors/checks';
import { type Job, type ReadyMadeOptions, runJob, startJob } from '../common/Job';
import { matrixOf } from '../common/matrix';
import {
  checkNoOverlap,
  commonLength,
  exactScalarOf,
  type Numbers,
  operand,
  type WritableNumbers,
} from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, groupSize, shapeOf } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import { UNSIGNED_TYPES } from '../sort/order';
import kernel from './transpose.cl?raw';

const template = wideVectors + kernel;

/** Options of `transpose`. It takes no `range`. */
export interface TransposeOptions extends Omit<ReadyMadeOptions, 'range'> {
  /** The number of columns of the input `x`. Its length must be a multiple of this. */
  readonly columns: number;
}

function transposeJob(cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): Job {
  const name = 'transpose';
  checkEasyCL(name, cl);
  checkOptions(name, options, ['columns', 'shape', ...COMMAND_OPTIONS]);
  const shape = shapeOf(name, cl, options.shape);
  const scalar = Array.isArray(x) ? exactScalarOf(name, cl, 'y', y) : exactScalarOf(name, cl, 'x', x);
  const input = operand(name, cl, 'x', x, scalar, 'read');
  const output = operand(name, cl, 'y', y, scalar, 'fill');
  const { rows, columns } = matrixOf(name, commonLength(name, [input, output]), options.columns);
  checkNoOverlap(name, input, output);
  // The usual tile. If the matrix has fewer rows or columns than this, the tile is stretched the other way to keep its
  // area.
  const tile =
    shape === 'cpu'
      ? { rows: cpuElementsPerItem(cl) / 16, columns: scalar.size === 8 ? 32 : 64 }
      : { rows: 32, columns: 32 };
  const area = tile.rows * tile.columns;
  // Elements are moved as bits, so their size alone picks the kernel.
  const program = OperationProgram.cached(cl, name, {
    template,
    values: { shape, tile, word: UNSIGNED_TYPES[scalar.size] },
  });
  const run = (pass: Pass): void => {
    if (rows === 0) return;
    const tileRows = Math.min(rows, Math.floor(area / Math.min(columns, tile.columns)));
    const tileColumns = Math.min(columns, Math.floor(area / tileRows));
    const tiles = Math.ceil(rows / tileRows) * Math.ceil(columns / tileColumns);
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(groupSize(cl, 0), name);
    const values = [...pass.place(input, output), rows, columns, tileRows, tileColumns];
    pass.launch(program.kernel(name), values, tiles * group, group);
  };
  return { cl, name, options, arguments: [input.argument, output.argument], programs: [program], run };
}

/**
 * Writes the transpose of the row-major matrix `x` to `y`. Both must have the same element type and length, and device
 * buffers must not overlap.
 *
 * @example
 * ```ts
 * const y = new Float32Array(6);
 * transpose(cl, Float32Array.of(1, 2, 3, 4, 5, 6), y, { columns: 3 }); // y is [1, 4, 2, 5, 3, 6]
 * ```
 */
export function transpose(cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): void {
  runJob(transposeJob(cl, x, y, options));
}

/** The asynchronous form of `transpose`. */
export namespace transpose {
  /** Like `transpose`, without blocking. Await the event before you use the host arrays that you passed. */
  export function async(cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): CLEvent {
    return startJob(() => transposeJob(cl, x, y, options));
  }
}
