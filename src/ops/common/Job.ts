// The operations (sum, sort, matmul and so on) each have a folder in src/ops/. This folder has what they share. An
// operation checks a call's arguments (operands.ts) and describes the call as a `Job`, which this file runs, blocking
// or not. The job queues its commands through a `Pass` (Pass.ts), using kernels built from a template
// (OperationProgram.ts). For operations that take the user's own OpenCL C, such as `elementwise`, read Operation.ts
// next.

import { CLEvent } from '../../commands/CLEvent';
import { COMMAND_OPTIONS, type CommandOptions } from '../../commands/CLQueue';
import type { Submission } from '../../commands/Submission';
import { type Request, runCall, startCall } from '../../commands/submit';
import type { Argument } from '../../easycl/arguments/Argument';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { usesOf } from '../../easycl/launch/LaunchCall';
import { checkOptions, invalid, isCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { OperationProgram } from './OperationProgram';
import { Pass } from './Pass';
import { type Shape, shapeOf } from './shapes';

/** Options for one call of an operation: which elements it covers, on which queue, and after which events. */
export interface CallOptions extends CommandOptions {
  /**
   * Limits the call to the elements from `start` up to, but not including, `end`. The default is all elements. Indexes,
   * such as the result of `argmin`, still count from the start of the array. A range that does not fit throws
   * `OUT_OF_RANGE`.
   */
  readonly range?: readonly [start: number, end: number];
}

/** Options of the operations that take no OpenCL C, such as `sum` and `sort`. */
export interface ReadyMadeOptions extends CallOptions {
  /**
   * Which version of the kernels to use: `'cpu'` gives each work-item a contiguous chunk, and `'gpu'` uses coalesced
   * access and local memory. Both run on any device. The default suits the device.
   */
  readonly shape?: Shape;
}

/** @internal */
export const CALL_OPTIONS = ['range', ...COMMAND_OPTIONS];

/** @internal One call of an operation, with its arguments checked. It can be run blocking or asynchronously. */
export interface Job<Result = void> {
  readonly cl: EasyCL;
  readonly name: string;
  readonly options: CommandOptions;
  /** Every array that the call reads or writes, so that it is ordered after other calls that use them. */
  readonly arguments: readonly Argument[];
  /** The programs that `run` uses. An asynchronous call waits until they are built. */
  readonly programs: readonly OperationProgram[];
  /**
   * Queues the commands. Ask a program for its kernels only here, or an asynchronous call would block on the build.
   * If the operation has a result, returns a function that gives the result once the commands have finished.
   */
  run(pass: Pass): (() => Result) | void;
}

/**
 * @internal Checks `cl` and the options' names, and returns the shape to use. `extraOptions` are specific to the
 * operation.
 */
export function checkCall(
  where: string,
  cl: EasyCL,
  options: ReadyMadeOptions,
  extraOptions: readonly string[] = [],
): Shape {
  checkEasyCL(where, cl);
  checkOptions(where, options, [...extraOptions, 'shape', ...CALL_OPTIONS]);
  return shapeOf(where, cl, options.shape);
}

/** @internal The checked `range` option, or all `length` elements if there is none. */
export function rangeOf(where: string, { range }: CallOptions, length: number): [start: number, end: number] {
  if (range === undefined) return [0, length];
  const [start, end] = Array.isArray(range) && range.length === 2 ? (range as unknown[]) : [];
  if (!isCount(start) || !isCount(end)) throw invalid(`${where}: range`, '[start, end], two whole numbers', range);
  if (start <= end && end <= length) return [start, end];
  const limit = length === Infinity ? '' : ` <= ${length}, the number of elements`;
  throw new EasyCLError('OUT_OF_RANGE', `${where}: the range is [${start}, ${end}]. Use start <= end${limit}.`);
}

/** Turns a job into a request for the queue. `onQueued` receives the result function that `job.run` returned. */
function requestFor<Result>(job: Job<Result>, onQueued?: (result: () => Result) => void): Request {
  const { cl, name, options, programs } = job;
  for (const program of programs) program.assertAlive();
  const enqueueCommands = (submission: Submission): void => {
    const pass = new Pass(cl, submission, name);
    const result = job.run(pass);
    pass.end();
    onQueued?.(result || (() => undefined as Result));
  };
  return { owner: cl, name, options, uses: usesOf(cl, job.arguments), programs, enqueueCommands };
}

/** @internal Runs a job in the blocking form. The call waits for the device only if a result must reach the host. */
export function runJob<Result>(job: Job<Result>): Result {
  let result!: () => Result;
  runCall(requestFor(job, (queued) => (result = queued)));
  return result();
}

/** @internal Runs a job that has no result asynchronously. It never blocks, not even for a first build. */
export function startJob(makeJob: () => Job): CLEvent {
  return CLEvent.attempt(() => startCall(requestFor(makeJob())));
}

/** @internal Like `startJob`, for a job with a result. */
export async function awaitJob<Result>(makeJob: () => Job<Result>): Promise<Result> {
  let result!: () => Result;
  await startCall(requestFor(makeJob(), (queued) => (result = queued))).promise;
  return result();
}
