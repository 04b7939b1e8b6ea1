import type { EasyCL } from '../../easycl/EasyCL';
import { NUMERIC_TYPES } from '../../layout/types';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions } from '../common/Job';
import { type Numbers, operand, exactScalarOf } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuChunk, gpuRun, groupSize, LOADS_IN_FLIGHT } from '../common/shapes';
import { linesFor, type Reducer, reducer, RESULT_OPTIONS, type ResultOptions, resultsOf } from '../reduction/results';
import find from './argmin.cl?raw';
import { lineIndexes } from './lineIndexes';
import rank from './rank.cl?raw';

const template = rank + find;

/** By an element's size: the signed integer with its bits, that type's limits, and the bits of a float's infinity. */
const KEYS: Record<number, { key: string; limit: string; infinity?: string }> = {
  1: { key: 'char', limit: 'CHAR' },
  2: { key: 'short', limit: 'SHRT', infinity: '0x7c00' },
  4: { key: 'int', limit: 'INT', infinity: '0x7f800000' },
  8: { key: 'long', limit: 'LONG', infinity: '0x7ff0000000000000L' },
};
/** A group's key and index. */
const PAIR = 16;

function firstLeast(pairs: DataView): number {
  let best = 0;
  for (let at = PAIR; at < pairs.byteLength; at += PAIR) {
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
  const [ranks, flip] = [{ kind: scalar.kind, ...KEYS[scalar.size]! }, name === 'argmax' ? -1 : 0];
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
  const room = shape === 'cpu' ? 1 : groupSize(cl, PAIR);
  const values = { shape, room, loads: LOADS_IN_FLIGHT, ...ranks };
  const program = OperationProgram.of(cl, name, { template, values });
  const run = (pass: Pass): (() => number) => {
    if (start === end) return () => -1;
    const lanes = program.fittedGroup(room, 'find');
    const span = shape === 'cpu' ? 16 * cpuChunk(cl) : gpuRun(cl, end - start, 256) * lanes;
    const groups = Math.ceil((end - start) / span);
    const [[memory], found] = [pass.place(input), pass.scratch(groups * PAIR)];
    pass.launch(program.kernel('find'), [memory, start, end, span, flip, found], groups * lanes, lanes);
    const pairs = pass.fetch(found, 0, groups * PAIR);
    return () => firstLeast(pairs);
  };
  return { cl, name, options, arguments: [input.argument], programs: [program], run };
}

/** The first index of the least element, or of a NaN if there is one. With no elements, it is -1. */
export const argmin: Reducer<'index'> = reducer('argmin', (...call) => extremeJob('argmin', ...call));

/** The first index of the greatest element, or of a NaN if there is one. With no elements, it is -1. */
export const argmax: Reducer<'index'> = reducer('argmax', (...call) => extremeJob('argmax', ...call));
