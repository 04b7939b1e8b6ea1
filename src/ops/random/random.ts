// `random` fills an array from the Philox generator, which users' kernels can also include as <easycl/random.h>.
// The kernel is in random.cl.

import type { CLEvent } from '../../commands/CLEvent';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkChoice, invalid, isCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import type { Scalar } from '../../layout/types';
import { BUILT_IN_HEADERS } from '../../source/preprocess/headers/builtInHeaders';
import { checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob, startJob } from '../common/Job';
import { operand, scalarOf, type WritableNumbers } from '../common/operands';
import { OperationProgram } from '../common/OperationProgram';
import type { Pass } from '../common/Pass';
import { cpuElementsPerItem, groupSize } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import kernels from './random.cl?raw';

/** Options of `random`. */
export interface RandomOptions extends ReadyMadeOptions {
  /**
   * A whole number below 2^53, or a `bigint` below 2^64. Each element depends only on the seed and its index, not on
   * `range`.
   */
  readonly seed: number | bigint;
  /**
   * `'uniform'`, the default, gives floats in [0, 1), or random bits for integers. `'normal'` gives floats of mean 0
   * and variance 1.
   */
  readonly distribution?: 'uniform' | 'normal';
}

const NAME = 'random';
const KERNEL = 'easycl_random';
/** The generator gives this many bytes at a time. */
const BLOCK_BYTES = 16;
// The header's text is pasted in, because an #include could find a user's file of the same name.
const template = wideVectors + BUILT_IN_HEADERS.get('easycl/random.h')! + kernels;

function seedOf(seed: unknown): bigint {
  if (typeof seed === 'bigint' ? seed === BigInt.asUintN(64, seed) : isCount(seed)) return BigInt(seed as bigint);
  throw invalid(`${NAME}: seed`, 'a whole number from 0 to 2^53 - 1, or a bigint from 0 to 2^64 - 1', seed);
}

/**
 * The type that the kernel writes, how many values of it one block of the generator gives, and the OpenCL C that
 * computes them.
 */
function blockOf(
  { name, kind, size }: Scalar,
  distribution: string,
): { type: string; perBlock: number; values: string } {
  if (name === 'float') return { type: name, perBlock: 4, values: `easycl_${distribution}4(seed, block)` };
  if (name === 'double') return { type: name, perBlock: 2, values: `easycl_${distribution}_double2(seed, block)` };
  if (kind !== 'float' && distribution === 'uniform') {
    const bits = 'easycl_bits4(seed, block)';
    return size < 4
      ? { type: 'uchar', perBlock: 16, values: `as_uchar16(${bits})` }
      : { type: 'uint', perBlock: 4, values: bits };
  }
  const message = `${NAME}: out holds ${name}, for which there are no ${distribution} values. Pass a Float32Array or a Float64Array.`;
  throw new EasyCLError('ARGUMENT_TYPE', message);
}

function randomJob(cl: EasyCL, out: WritableNumbers, options: RandomOptions = {} as RandomOptions): Job {
  const shape = checkCall(NAME, cl, options, ['seed', 'distribution']);
  const seed = seedOf(options.seed);
  const distribution = checkChoice(`${NAME}: distribution`, options.distribution ?? 'uniform', ['uniform', 'normal']);
  const scalar = scalarOf(NAME, cl, 'out', out);
  const block = blockOf(scalar, distribution);
  const target = operand(NAME, cl, 'out', out, scalar, options.range ? 'write' : 'fill');
  // The kernel writes integers as bytes or uints, so its indexes count in those.
  const scale = (scalar.size * block.perBlock) / BLOCK_BYTES;
  const [start, end] = rangeOf(NAME, options, target.length).map((index) => index * scale) as [number, number];
  const chunk = shape === 'cpu' ? cpuElementsPerItem(cl) : 1;
  const program = OperationProgram.cached(cl, NAME, { template, values: { ...block, distribution, shape, chunk } });

  const run = (pass: Pass): void => {
    if (start === end) return;
    const blocks = Math.ceil(end / block.perBlock) - Math.floor(start / block.perBlock);
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(groupSize(cl, 0), KERNEL);
    const items = roundUp(group, Math.ceil(blocks / chunk));
    pass.launch(program.kernel(KERNEL), [...pass.place(target), seed, start, end], items, group);
  };
  return { cl, name: NAME, options, arguments: [target.argument], programs: [program], run };
}

/**
 * Fills `out` with random numbers from the Philox4x32-10 generator. For one seed, uniform values are the same on every
 * device, and normal values agree up to rounding.
 *
 * @throws `ARGUMENT_TYPE` for halves, and for `'normal'` with an integer array.
 * @example
 * ```ts
 * const noise = cl.arrayFloat(1000);
 * random(cl, noise, { seed: 1, distribution: 'normal' });
 * ```
 */
export function random(cl: EasyCL, out: WritableNumbers, options: RandomOptions): void {
  runJob(randomJob(cl, out, options));
}

/** The asynchronous form of `random`. */
export namespace random {
  /** Like `random`, without blocking. If `out` is a host array, await the event before you use it. */
  export function async(cl: EasyCL, out: WritableNumbers, options: RandomOptions): CLEvent {
    return startJob(() => randomJob(cl, out, options));
  }
}
