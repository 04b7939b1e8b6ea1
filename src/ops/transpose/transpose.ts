import type { CLEvent } from '../../commands/CLEvent';
import { COMMAND_OPTIONS } from '../../commands/CLQueue';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkOptions } from '../../errors/checks';
import { type Job, type ReadyMadeOptions, runJob, startJob } from '../common/Job';
import { matrixOf } from '../common/matrix';
import {
  checkApart,
  commonLength,
  exactScalarOf,
  type Numbers,
  operand,
  type WritableNumbers,
} from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuChunk, groupSize, shapeOf } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import { WORDS } from '../sort/order';
import kernel from './transpose.cl?raw';

const template = wideVectors + kernel;

export interface TransposeOptions extends Omit<ReadyMadeOptions, 'range'> {
  /** The length of a row of `x`. */
  readonly columns: number;
}

function transposeJob(cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): Job {
  const name = 'transpose';
  checkEasyCL(name, cl);
  checkOptions(name, options, ['columns', 'shape', ...COMMAND_OPTIONS]);
  const shape = shapeOf(name, cl, options.shape);
  const scalar = Array.isArray(x) ? exactScalarOf(name, cl, 'y', y) : exactScalarOf(name, cl, 'x', x);
  const [input, output] = [operand(name, cl, 'x', x, scalar, 'read'), operand(name, cl, 'y', y, scalar, 'fill')];
  const { rows, columns } = matrixOf(name, commonLength(name, [input, output]), options.columns);
  checkApart(name, input, output);
  // A narrow or a flat matrix has longer tiles of the same area.
  const tile =
    shape === 'cpu' ? { rows: cpuChunk(cl) / 16, columns: scalar.size === 8 ? 32 : 64 } : { rows: 32, columns: 32 };
  const area = tile.rows * tile.columns;
  // Elements are moved as bits, so their size alone picks the kernel.
  const program = OperationProgram.of(cl, name, { template, values: { shape, tile, word: WORDS[scalar.size] } });
  const run = (pass: Pass): void => {
    if (rows === 0) return;
    const tileRows = Math.min(rows, Math.floor(area / Math.min(columns, tile.columns)));
    const tileColumns = Math.min(columns, Math.floor(area / tileRows));
    const tiles = Math.ceil(rows / tileRows) * Math.ceil(columns / tileColumns);
    const lanes = shape === 'cpu' ? 1 : program.fittedGroup(groupSize(cl, 0), name);
    const values = [...pass.place(input, output), rows, columns, tileRows, tileColumns];
    pass.launch(program.kernel(name), values, tiles * lanes, lanes);
  };
  return { cl, name, options, arguments: [input.argument, output.argument], programs: [program], run };
}

/** Writes the columns of the row-major matrix `x` as the rows of `y`. */
export function transpose(cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): void {
  runJob(transposeJob(cl, x, y, options));
}
transpose.async = (cl: EasyCL, x: Numbers, y: WritableNumbers, options: TransposeOptions): CLEvent =>
  startJob(() => transposeJob(cl, x, y, options));
