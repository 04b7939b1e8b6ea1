import type { CLEvent } from '../../commands/CLEvent';
import { checkEasyCL, type EasyCL } from '../../easycl/EasyCL';
import { checkOptions, checkString, invalid } from '../../errors/checks';
import { INSPECT, formatInspect } from '../../errors/inspect';
import type { BuildOptions } from '../../source/preprocess/options';
import { CALL_OPTIONS, type CallOptions, type Job, runJob } from './Job';
import type { OperationProgram } from './OperationProgram';
import { type Shape, shapeOf } from './shapes';

/** Options of the operations that take your own OpenCL C: `elementwise`, `reduction`, `scan` and `filter`. */
export interface OperationOptions {
  /** The name shown in profiles and error messages. The default is the kind of operation, such as `'elementwise'`. */
  readonly name?: string;
  /** OpenCL C to put before the generated kernel, such as helper functions, typedefs and includes. */
  readonly preamble?: string;
  /** Build options, such as defines, as for `buildKernel`. */
  readonly options?: BuildOptions;
  /**
   * Which version of the kernels to use: `'cpu'` gives each work-item a contiguous chunk, and `'gpu'` uses coalesced
   * access and local memory. Both run on any device. The default suits the device.
   */
  readonly shape?: Shape;
}

/** The function that `elementwise`, `reduction`, `scan` and `filter` return. Create it once and call it many times. */
export interface Operation<Values extends unknown[], Result = void> extends Disposable {
  /** Runs the operation. Results in host arrays are ready when it returns. */
  (...values: Values): Result;
  /** Runs the operation without blocking. Do not read or change the host arrays that you passed until it settles. */
  async(...values: Values): [Result] extends [void] ? CLEvent : Promise<Result>;
  /** Returns a function that runs the same kernels with these options, as in `op.with({ range: [0, 10] })(x)`. */
  with(options: CallOptions): Operation<Values, Result>;
  /** Frees the kernels, which the functions from `with` share. Later calls throw `DISPOSED`. */
  dispose(): void;
}

/** @internal The checked `OperationOptions`, with defaults filled in. */
export interface Definition {
  readonly name: string;
  readonly shape: Shape;
  readonly preamble: string;
}

/**
 * @internal Checks `cl` and the `OperationOptions`. `kind` is the default name, and `extraOptions` are specific to that
 * kind.
 */
export function checkDefinition(
  kind: string,
  cl: EasyCL,
  options: OperationOptions,
  extraOptions: readonly string[],
): Definition {
  checkEasyCL(kind, cl);
  checkOptions(kind, options, [...extraOptions, 'name', 'preamble', 'options', 'shape']);
  const { name = kind, preamble = '', shape } = options;
  if (checkString(`${kind}: name`, name).trim() === '') throw invalid(`${kind}: name`, 'a name', name);
  return { name, shape: shapeOf(name, cl, shape), preamble: checkString(`${name}: preamble`, preamble) };
}

/**
 * @internal Checks the user's code and appends a semicolon, so that the compiler reports unfinished code in the user's
 * text.
 */
export function asStatement(what: string, code: unknown): string {
  if (checkString(what, code).trim() === '') throw invalid(what, 'OpenCL C', code);
  return `${code as string};`;
}

/**
 * @internal Wraps `jobFor` as the public `Operation`, whose `dispose` frees `program`. `runAsync` is `startJob` or
 * `awaitJob`. `extra` has further option names that `with` accepts, and further programs to dispose.
 */
export function asOperation<Values extends unknown[], Result>(
  name: string,
  program: OperationProgram,
  runAsync: (makeJob: () => Job<Result>) => [Result] extends [void] ? CLEvent : Promise<Result>,
  jobFor: (values: Values, options: CallOptions) => Job<Result>,
  extra: { readonly options: readonly string[]; readonly programs: readonly OperationProgram[] } = {
    options: [],
    programs: [],
  },
  options: CallOptions = {},
): Operation<Values, Result> {
  const job = (values: Values): Job<Result> => {
    program.assertAlive();
    return jobFor(values, options);
  };
  const dispose = (): void => [program, ...extra.programs].forEach((each) => each.dispose());
  const call = Object.defineProperty((...values: Values) => runJob(job(values)), 'name', { value: name });
  return Object.assign(call, {
    async: (...values: Values) => runAsync(() => job(values)),
    with(given: CallOptions) {
      checkOptions(`${name}.with`, given, [...extra.options, ...CALL_OPTIONS]);
      return asOperation(name, program, runAsync, jobFor, extra, { ...options, ...given });
    },
    dispose,
    [INSPECT]: () => formatInspect('Operation', program.signature),
    [Symbol.dispose]: dispose,
  });
}
