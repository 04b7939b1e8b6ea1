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
import { cpuChunk, groupSize } from '../common/shapes';
import wideVectors from '../common/wideVectors.cl?raw';
import kernels from './random.cl?raw';

export interface RandomOptions extends ReadyMadeOptions {
  /** A whole number below 2^64. With an element's index, it decides that element. */
  readonly seed: number | bigint;
  /** `'uniform'`, the default, is in [0, 1), or raw bits for integers. `'normal'` has mean 0 and variance 1. */
  readonly distribution?: 'uniform' | 'normal';
}

const [NAME, KERNEL] = ['random', 'easycl_random'];
const BLOCK_BYTES = 16;
// An #include could find a file of the user's.
const template = wideVectors + BUILT_IN_HEADERS.get('easycl/random.h')! + kernels;

function seedOf(seed: unknown): bigint {
  if (typeof seed === 'bigint' ? seed === BigInt.asUintN(64, seed) : isCount(seed)) return BigInt(seed as bigint);
  throw invalid(`${NAME}: seed`, 'a whole number from 0 to 2^53 - 1, or a bigint from 0 to 2^64 - 1', seed);
}

/** The type that the kernel writes, how many of those a block of the generator gives, and the expression for them. */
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
  const scale = (scalar.size * block.perBlock) / BLOCK_BYTES;
  const [start, end] = rangeOf(NAME, options, target.length).map((index) => index * scale) as [number, number];
  const chunk = shape === 'cpu' ? cpuChunk(cl) : 1;
  const program = OperationProgram.of(cl, NAME, { template, values: { ...block, distribution, shape, chunk } });

  const run = (pass: Pass): void => {
    if (start === end) return;
    const blocks = Math.ceil(end / block.perBlock) - Math.floor(start / block.perBlock);
    const group = shape === 'cpu' ? 1 : program.fittedGroup(groupSize(cl, 0), KERNEL);
    const items = roundUp(group, Math.ceil(blocks / chunk));
    pass.launch(program.kernel(KERNEL), [...pass.place(target), seed, start, end], items, group);
  };
  return { cl, name: NAME, options, arguments: [target.argument], programs: [program], run };
}

/** Fills `out` from Philox4x32-10. Uniform values and raw bits are the same on every device. */
export function random(cl: EasyCL, out: WritableNumbers, options: RandomOptions): void {
  runJob(randomJob(cl, out, options));
}
random.async = (cl: EasyCL, out: WritableNumbers, options: RandomOptions): CLEvent =>
  startJob(() => randomJob(cl, out, options));
