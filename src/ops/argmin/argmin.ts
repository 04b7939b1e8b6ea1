// `argmin` and `argmax`. Elements are mapped to integer ranks (rank.cl), so one kernel finds the lowest rank for both
// (argmin.cl). Each work-group reports its best, and the host picks among those. For rows, columns or `out`, see
// lineIndexes.ts.

import type { EasyCL } from '../../easycl/EasyCL';
import { NUMERIC_TYPES } from '../../layout/types';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions } from '../common/Job';
import { type Numbers, operand, exactScalarOf } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, gpuElementsPerItem, groupSize, LOADS_IN_FLIGHT } from '../common/shapes';
import { linesFor, type Reducer, reducer, RESULT_OPTIONS, type ResultOptions, resultsOf } from '../reduction/results';
import find from './argmin.cl?raw';
import { lineIndexes } from './lineIndexes';
import rank from './rank.cl?raw';

const template = rank + find;

/**
 * By element size in bytes: the signed integer type of that size, the prefix of its `_MIN` and `_MAX`, and a float's
 * infinity as bits.
 */
const RANK_TYPES: Record<number, { key: string; limit: string; infinity?: string }> = {
  1: { key: 'char', limit: 'CHAR' },
  2: { key: 'short', limit: 'SHRT', infinity: '0x7c00' },
  4: { key: 'int', limit: 'INT', infinity: '0x7f800000' },
  8: { key: 'long', limit: 'LONG', infinity: '0x7ff0000000000000L' },
};
/** The size of one work-group's result: its lowest rank and that element's index, as two `long`s. */
const PAIR_BYTES = 16;

/** The index in the first pair that has the lowest rank. */
function indexOfLowestRank(pairs: DataView): number {
  let best = 0;
  for (let at = PAIR_BYTES; at < pairs.byteLength; at += PAIR_BYTES) {
    if (pairs.getBigInt64(at, true) < pairs.getBigInt64(best, true)) best = at;
  }
  return Number(pairs.getBigInt64(best + 8, true));
}

function extremeJob(
  name: 'argmin' | 'argmax',
  cl: EasyCL,
  x: Numbers,
  options: ReadyMadeOptions & ResultOptions,
): Job<unknown> {
  const shape = checkCall(name, cl, options, RESULT_OPTIONS);
  const scalar = exactScalarOf(name, cl, 'x', x);
  const input = operand(name, cl, 'x', x, scalar, 'read');
  const [start, end] = rangeOf(name, options, input.length);
  const ranks = { kind: scalar.kind, ...RANK_TYPES[scalar.size]! };
  const flip = name === 'argmax' ? -1 : 0;
  const lines = linesFor(name, options, [start, end]);
  if (lines) {
    const { lineFold, program } = lineIndexes(name, cl, shape, ranks, lines);
    const { array, output } = resultsOf(name, cl, lines, NUMERIC_TYPES.get('int')!, options.out, [x], [input]);
    const run = (pass: Pass): (() => unknown) => {
      const [memory, results] = pass.place(input, output);
      lineFold.run(pass, program, [memory, flip], lines, results);
      return () => array;
    };
    return { cl, name, options, arguments: [input.argument, output.argument], programs: [program], run };
  }
  const maxGroupSize = shape === 'cpu' ? 1 : groupSize(cl, PAIR_BYTES);
  const values = { shape, maxGroupSize, loads: LOADS_IN_FLIGHT, ...ranks };
  const program = OperationProgram.cached(cl, name, { template, values });
  const run = (pass: Pass): (() => number) => {
    if (start === end) return () => -1;
    const group = program.allowedGroupSize(maxGroupSize, 'find');
    const span = shape === 'cpu' ? 16 * cpuElementsPerItem(cl) : gpuElementsPerItem(cl, end - start, 256) * group;
    const groups = Math.ceil((end - start) / span);
    const [memory] = pass.place(input);
    const found = pass.scratch(groups * PAIR_BYTES);
    pass.launch(program.kernel('find'), [memory, start, end, span, flip, found], groups * group, group);
    const pairs = pass.readBack(found, 0, groups * PAIR_BYTES);
    return () => indexOfLowestRank(pairs);
  };
  return { cl, name, options, arguments: [input.argument], programs: [program], run };
}

/**
 * The index of the smallest element, or of the first NaN if there is one. Ties give the first index, and no elements
 * give -1.
 *
 * @function
 */
export const argmin: Reducer<'index'> = reducer('argmin', (...call) => extremeJob('argmin', ...call));

/**
 * The index of the largest element, or of the first NaN if there is one. Ties give the first index, and no elements
 * give -1.
 *
 * @function
 */
export const argmax: Reducer<'index'> = reducer('argmax', (...call) => extremeJob('argmax', ...call));
