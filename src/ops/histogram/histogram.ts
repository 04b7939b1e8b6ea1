// `histogram` counts elements in the same bins as NumPy. edges.ts computes the bins' edges on the host, and
// histogram.cl counts.

import { checkAllocation } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, invalid } from '../../errors/checks';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import { checkFitsUint } from '../common/checkFitsUint';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { createResultArray, type Beside, type Numbers, operand, scalarOf } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, gpuElementsPerItem, groupSize, LOADS_IN_FLIGHT } from '../common/shapes';
import { arithmeticFor, type Bins, edgeRanks, nearestOf, rankType } from './edges';
import template from './histogram.cl?raw';

/** Options of `histogram`. The limits may be `bigint`s, such as `min` and `max` return for 64-bit integers. */
export interface HistogramOptions<Limit extends number | bigint = number> extends ReadyMadeOptions {
  /** The number of bins, from 1 to 2^30. They all have the same width. */
  readonly bins: number;
  /** The lower edge of the first bin. If it equals `max`, both are moved apart by 0.5. */
  readonly min: Limit;
  /** The upper edge of the last bin. A value equal to it is counted in that bin. */
  readonly max: Limit;
}

const NAME = 'histogram';
const MAX_BINS = 2 ** 30;
/**
 * A work-group keeps its own counts if local memory has this many bytes for each bin: 4 for the count, and some to
 * spare.
 */
const MIN_BYTES_PER_BIN = 5;

function readBins(scalar: Scalar, options: HistogramOptions<number | bigint>): Bins {
  const asNumber = (limit: number | bigint): number => (typeof limit === 'bigint' ? Number(limit) : limit);
  const [bins, min, max] = [options.bins, asNumber(options.min), asNumber(options.max)];
  if (checkCount(`${NAME}: bins`, bins, 1) > MAX_BINS) throw invalid(`${NAME}: bins`, `at most ${MAX_BINS}`, bins);
  for (const [what, value] of Object.entries({ min, max })) {
    if (!Number.isFinite(value)) throw invalid(`${NAME}: ${what}`, 'a finite number', value);
    if (!Number.isFinite(nearestOf(scalar, value)))
      throw invalid(`${NAME}: ${what}`, `within the range of ${scalar.name}`, value);
  }
  if (max < min) throw invalid(`${NAME}: max`, `at least min, ${min}`, max);
  if (max - min === Infinity) throw invalid(`${NAME}: max - min`, 'a finite number', Infinity);
  return min === max ? { bins, min: min - 0.5, max: max + 0.5 } : { bins, min, max };
}

function histogramJob<Counts>(cl: EasyCL, x: Numbers, options: HistogramOptions<number | bigint>): Job<Counts> {
  const shape = checkCall(NAME, cl, options, ['bins', 'min', 'max']);
  const scalar = scalarOf(NAME, cl, 'x', x);
  const input = operand(NAME, cl, 'x', x, scalar, 'read');
  const [start, end] = rangeOf(NAME, options, input.length);
  checkFitsUint(NAME, end - start);
  const bins = readBins(scalar, options);
  checkAllocation(cl.context, `${NAME}, its bins`, (bins.bins + 1) * Math.max(scalar.size, 4));
  const key = rankType(scalar);
  const ranks = edgeRanks(scalar, bins);
  const usedBins = ranks.length - 1;
  const edges = operand(NAME, cl, 'edges', usedBins > 0 ? ranks : [], key, 'read');
  const counts = createResultArray(cl, x, NUMERIC_TYPES.get('uint')!.scalar, bins.bins);
  const output = operand(NAME, cl, 'counts', counts, NUMERIC_TYPES.get('uint')!, 'update');
  const real = scalar.name === 'double' ? 'double' : 'float';
  // If the bins fit in local memory, each work-group counts there and adds its counts to the result at the end. In the
  // `gpu` shape it also copies the edges there, if counts and edges together take at most a quarter of local memory.
  const localBytesPerBin = cl.device.localMemorySize / (usedBins + 1);
  const isLocal =
    shape === 'cpu'
      ? localBytesPerBin >= 8 && usedBins <= 16 * cpuElementsPerItem(cl)
      : localBytesPerBin >= MIN_BYTES_PER_BIN;
  const minBytesWithEdges = 4 * (4 + key.size);
  const edgeSpace = shape === 'gpu' && localBytesPerBin >= minBytesWithEdges ? 'local' : 'global';
  const types = { type: scalar.name, key: key.name, real, isFloat: scalar.kind === 'float' };
  const values = { ...types, shape, isLocal, edgeSpace, loads: LOADS_IN_FLIGHT };
  const program = OperationProgram.cached(cl, NAME, { template, values });

  const run = (pass: Pass): (() => Counts) => {
    if (start === end || usedBins === 0) return () => counts as Counts;
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(groupSize(cl, 4), 'count');
    // Counting in local memory only pays if a work-group has several elements for each bin.
    const perItem = Math.max(
      gpuElementsPerItem(cl, end - start, 128),
      isLocal ? Math.min(4 * Math.ceil(usedBins / group), 512) : 0,
    );
    // A binary search takes up to 30 iterations for each element, so chunks are shorter on a driver that limits loops.
    const span =
      shape === 'cpu' ? cpuElementsPerItem(cl) * (cl.context.quirks.truncatesLongLoops ? 4 : 64) : perItem * group;
    const [from, limits, to] = pass.place(input, edges, output);
    // A driver that keeps the local memory size of a kernel's first launch gets the largest size that any launch could
    // need.
    const maxEdges = Math.floor(
      cl.device.localMemorySize / (edgeSpace === 'local' ? minBytesWithEdges : MIN_BYTES_PER_BIN),
    );
    const localLength = cl.context.quirks.keepsFirstLocalMemorySize ? maxEdges : usedBins + 1;
    const localLengths = isLocal ? [localLength] : [];
    if (edgeSpace === 'local') localLengths.push(localLength);
    const args = [from, start, end, span, limits, usedBins - 1, ...arithmeticFor(scalar, bins), to, ...localLengths];
    pass.launch(program.kernel('count'), args, Math.ceil((end - start) / span) * group, group);
    return () => counts as Counts;
  };
  const all = [input, edges, output].map(({ argument }) => argument);
  return { cl, name: NAME, options, arguments: all, programs: [program], run };
}

/**
 * Counts how many elements fall in each of `bins` equal bins from `min` to `max`, as `numpy.histogram` does. NaN and
 * values outside the limits are not counted.
 *
 * @returns The counts: a `CLArray` if `x` is a device buffer, and else a `Uint32Array`.
 * @example
 * ```ts
 * histogram(cl, Float32Array.of(3, 1, 2, 1), { bins: 2, min: 0, max: 4 }); // Uint32Array [2, 2]
 * ```
 */
export function histogram<T extends Numbers>(
  cl: EasyCL,
  x: T,
  options: HistogramOptions<number | bigint>,
): Beside<T, Uint32Array> {
  return runJob(histogramJob<Beside<T, Uint32Array>>(cl, x, options));
}

/** The asynchronous form of `histogram`. */
export namespace histogram {
  /** Like `histogram`, without blocking. Do not change a host array that you passed until the promise settles. */
  export function async<T extends Numbers>(
    cl: EasyCL,
    x: T,
    options: HistogramOptions<number | bigint>,
  ): Promise<Beside<T, Uint32Array>> {
    return awaitJob(() => histogramJob<Beside<T, Uint32Array>>(cl, x, options));
  }
}
