import { checkAllocation } from '../../commands/Memory';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, invalid } from '../../errors/checks';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import { checkCountable } from '../common/countable';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { arrayBeside, type Beside, type Numbers, operand, scalarOf } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuChunk, gpuRun, groupSize, LOADS_IN_FLIGHT } from '../common/shapes';
import { arithmeticFor, type Bins, edgeRanks, nearestOf, rankType } from './edges';
import template from './histogram.cl?raw';

export interface HistogramOptions<Limit extends number | bigint = number> extends ReadyMadeOptions {
  /** How many bins of one width. */
  readonly bins: number;
  /** Where the first bin starts. */
  readonly min: Limit;
  /** Where the last bin ends. That bin includes it. */
  readonly max: Limit;
}

const NAME = 'histogram';
const MOST_BINS = 2 ** 30;
/** The bytes of local memory for each bin that a group needs to keep its own counts: 4, and some to spare. */
const ROOM_FOR_COUNTS = 5;

function readBins(scalar: Scalar, options: HistogramOptions<number | bigint>): Bins {
  const asNumber = (limit: number | bigint): number => (typeof limit === 'bigint' ? Number(limit) : limit);
  const [bins, min, max] = [options.bins, asNumber(options.min), asNumber(options.max)];
  if (checkCount(`${NAME}: bins`, bins, 1) > MOST_BINS) throw invalid(`${NAME}: bins`, `at most ${MOST_BINS}`, bins);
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
  checkCountable(NAME, end - start);
  const bins = readBins(scalar, options);
  checkAllocation(cl.context, `${NAME}, its bins`, (bins.bins + 1) * Math.max(scalar.size, 4));
  const [key, ranks] = [rankType(scalar), edgeRanks(scalar, bins)];
  const used = ranks.length - 1;
  const edges = operand(NAME, cl, 'edges', used > 0 ? ranks : [], key, 'read');
  const counts = arrayBeside(cl, x, NUMERIC_TYPES.get('uint')!.scalar, bins.bins);
  const output = operand(NAME, cl, 'counts', counts, NUMERIC_TYPES.get('uint')!, 'update');
  const real = scalar.name === 'double' ? 'double' : 'float';
  // Each group counts on its own if the bins fit local memory. On a GPU it copies the edges there too, if they take little of it.
  const room = cl.device.localMemorySize / (used + 1);
  const isLocal = shape === 'cpu' ? room >= 8 && used <= 16 * cpuChunk(cl) : room >= ROOM_FOR_COUNTS;
  const roomWithEdges = 4 * (4 + key.size);
  const edgeSpace = shape === 'gpu' && room >= roomWithEdges ? 'local' : 'global';
  const types = { type: scalar.name, key: key.name, real, isFloat: scalar.kind === 'float' };
  const values = { ...types, shape, isLocal, edgeSpace, loads: LOADS_IN_FLIGHT };
  const program = OperationProgram.of(cl, NAME, { template, values });

  const run = (pass: Pass): (() => Counts) => {
    if (start === end || used === 0) return () => counts as Counts;
    const lanes = shape === 'cpu' ? 1 : program.fittedGroup(groupSize(cl, 4), 'count');
    // A group's own counts save little unless it has a few elements for each bin.
    const run = Math.max(gpuRun(cl, end - start, 128), isLocal ? Math.min(4 * Math.ceil(used / lanes), 512) : 0);
    // A search takes up to 30 turns for each element, which a driver that ends long loops must allow.
    const span = shape === 'cpu' ? cpuChunk(cl) * (cl.context.quirks.endsLongLoops ? 4 : 64) : run * lanes;
    const [from, limits, to] = pass.place(input, edges, output);
    const mostEdges = Math.floor(cl.device.localMemorySize / (edgeSpace === 'local' ? roomWithEdges : ROOM_FOR_COUNTS));
    const localLength = cl.context.quirks.keepsFirstLocalMemorySize ? mostEdges : used + 1;
    const own = [isLocal, edgeSpace === 'local'].flatMap((isThere) => (isThere ? localLength : []));
    const args = [from, start, end, span, limits, used - 1, ...arithmeticFor(scalar, bins), to, ...own];
    pass.launch(program.kernel('count'), args, Math.ceil((end - start) / span) * lanes, lanes);
    return () => counts as Counts;
  };
  const all = [input, edges, output].map(({ argument }) => argument);
  return { cl, name: NAME, options, arguments: all, programs: [program], run };
}

/** How many elements fall in each of NumPy's bins. NaN, and what is outside `min` and `max`, is left out. */
export function histogram<T extends Numbers>(
  cl: EasyCL,
  x: T,
  options: HistogramOptions<number | bigint>,
): Beside<T, Uint32Array> {
  return runJob(histogramJob<Beside<T, Uint32Array>>(cl, x, options));
}
histogram.async = <T extends Numbers>(
  cl: EasyCL,
  x: T,
  options: HistogramOptions<number | bigint>,
): Promise<Beside<T, Uint32Array>> => awaitJob(() => histogramJob<Beside<T, Uint32Array>>(cl, x, options));
