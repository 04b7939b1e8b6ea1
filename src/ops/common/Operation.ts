import type { CLEvent } from '../../commands/CLEvent';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkOptions, checkString, invalid } from '../../errors/checks';
import { INSPECT, shown } from '../../errors/inspect';
import type { BuildOptions } from '../../source/preprocess/options';
import { CALL_OPTIONS, type CallOptions, type Job, runJob } from './Job';
import type { OperationProgram } from './OperationProgram';
import { type Shape, shapeOf } from './shapes';

/** What every operation with OpenCL C of yours takes. */
export interface OperationOptions {
  /** What profiles and errors call it. */
  readonly name?: string;
  /** OpenCL C to put first: helper functions, typedefs, includes. */
  readonly preamble?: string;
  readonly options?: BuildOptions;
  /** Contiguous chunks, or coalesced work-groups. The device's type decides unless given. */
  readonly shape?: Shape;
}

/** A built operation. It is called as a function. */
export interface Operation<Values extends unknown[], Result = void> extends Disposable {
  (...values: Values): Result;
  /** The same call without blocking. Host arrays belong to it until it settles. */
  async(...values: Values): [Result] extends [void] ? CLEvent : Promise<Result>;
  /** The same operation, with these options for each call. */
  with(options: CallOptions): Operation<Values, Result>;
  dispose(): void;
}

/** @internal */
export interface Definition {
  readonly name: string;
  readonly shape: Shape;
  readonly preamble: string;
}

/** @internal Checks what all such operations take. `kind` is the default name, and `more` are its own options. */
export function checkDefinition(
  kind: string,
  cl: EasyCL,
  options: OperationOptions,
  more: readonly string[],
): Definition {
  checkEasyCL(kind, cl);
  checkOptions(kind, options, [...more, 'name', 'preamble', 'options', 'shape']);
  const { name = kind, preamble = '', shape } = options;
  if (checkString(`${kind}: name`, name).trim() === '') throw invalid(`${kind}: name`, 'a name', name);
  return { name, shape: shapeOf(name, cl, shape), preamble: checkString(`${name}: preamble`, preamble) };
}

/** @internal The user's expression or statements, closed, so that an unfinished one is reported in their text. */
export function statement(what: string, code: unknown): string {
  if (checkString(what, code).trim() === '') throw invalid(what, 'OpenCL C', code);
  return `${code as string};`;
}

/** @internal `later` is `startJob` or `awaitJob`. The operation owns `program`. `more` are its own options for a call, and other programs that it owns. */
export function asOperation<Values extends unknown[], Result>(
  name: string,
  program: OperationProgram,
  later: (makeJob: () => Job<Result>) => [Result] extends [void] ? CLEvent : Promise<Result>,
  jobFor: (values: Values, options: CallOptions) => Job<Result>,
  more: { readonly options: readonly string[]; readonly programs: readonly OperationProgram[] } = {
    options: [],
    programs: [],
  },
  options: CallOptions = {},
): Operation<Values, Result> {
  const job = (values: Values): Job<Result> => (program.assertAlive(), jobFor(values, options));
  const dispose = (): void => [program, ...more.programs].forEach((each) => each.dispose());
  const call = Object.defineProperty((...values: Values) => runJob(job(values)), 'name', { value: name });
  return Object.assign(call, {
    async: (...values: Values) => later(() => job(values)),
    with(given: CallOptions) {
      checkOptions(`${name}.with`, given, [...more.options, ...CALL_OPTIONS]);
      return asOperation(name, program, later, jobFor, more, { ...options, ...given });
    },
    dispose,
    [INSPECT]: () => shown('Operation', program.signature),
    [Symbol.dispose]: dispose,
  });
}
