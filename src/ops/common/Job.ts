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

/** Where, when and on which elements one call of an operation runs. */
export interface CallOptions extends CommandOptions {
  /** Only the elements from `start` up to, and not including, `end`. Indexes still count from the array's beginning. */
  readonly range?: readonly [start: number, end: number];
}

/** What the operations that need no OpenCL C take. */
export interface ReadyMadeOptions extends CallOptions {
  /** Contiguous chunks, or coalesced work-groups. The device's type decides unless given. */
  readonly shape?: Shape;
}

/** @internal */
export const CALL_OPTIONS = ['range', ...COMMAND_OPTIONS];

/** @internal One checked call of an operation, which can then run with or without blocking. */
export interface Job<Result = void> {
  readonly cl: EasyCL;
  readonly name: string;
  readonly options: CommandOptions;
  /** Every array that it reads or writes. */
  readonly arguments: readonly Argument[];
  readonly programs: readonly OperationProgram[];
  /** Queues the work. Only here may it ask a program for kernels. If there is a result, it returns a function that gives it when all is done. */
  run(pass: Pass): (() => Result) | void;
}

/** @internal Checks what every ready-made operation takes, and gives the shape. `more` are its own options. */
export function checkCall(where: string, cl: EasyCL, options: ReadyMadeOptions, more: readonly string[] = []): Shape {
  checkEasyCL(where, cl);
  checkOptions(where, options, [...more, 'shape', ...CALL_OPTIONS]);
  return shapeOf(where, cl, options.shape);
}

/** @internal The elements that a call works on, out of `length`. */
export function rangeOf(where: string, { range }: CallOptions, length: number): [start: number, end: number] {
  if (range === undefined) return [0, length];
  const [start, end] = Array.isArray(range) && range.length === 2 ? (range as unknown[]) : [];
  if (!isCount(start) || !isCount(end)) throw invalid(`${where}: range`, '[start, end], two whole numbers', range);
  if (start <= end && end <= length) return [start, end];
  const limit = length === Infinity ? '' : ` <= ${length}, the number of elements`;
  throw new EasyCLError('OUT_OF_RANGE', `${where}: the range is [${start}, ${end}]. Use start <= end${limit}.`);
}

/** Once the commands are queued, `onQueued` gets the function that gives the result when they are done. */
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

/** @internal It waits only for results on the host. */
export function runJob<Result>(job: Job<Result>): Result {
  let result!: () => Result;
  runCall(requestFor(job, (queued) => (result = queued)));
  return result();
}

/** @internal The asynchronous form of an operation with no result. It never blocks, not even for a first build. */
export function startJob(makeJob: () => Job): CLEvent {
  return CLEvent.attempt(() => startCall(requestFor(makeJob())));
}

/** @internal `startJob`, for an operation with a result. */
export async function awaitJob<Result>(makeJob: () => Job<Result>): Promise<Result> {
  let result!: () => Result;
  await startCall(requestFor(makeJob(), (queued) => (result = queued))).promise;
  return result();
}
