// Reductions: `reduction` with the user's own code (this file), and `sum`, `min`, `max` and `dot` (readyMade.ts).
// fold.ts reduces a whole array to one value, and LineFold.ts reduces each row or column ("line") of a matrix.
// results.ts has the result types, and creates or checks the array that takes the results.

import type { InputArgument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import type { HostArray, ScalarArrays } from '../../layout/elements';
import type { FieldValue, Struct, StructArray } from '../../layout/struct';
import type { TypeName } from '../../layout/types';
import type { CLArray } from '../../wrappers/CLArray';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { awaitJob, type CallOptions, type Job } from '../common/Job';
import type { PerOptions } from '../common/matrix';
import { checkDeclaredType, buildOptionsFor, readMonoid } from '../common/monoid';
import { asOperation, checkDefinition, type Operation, type OperationOptions, asStatement } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { bindValues, checkHasPointer, indexRangeOf, readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { foldOf } from './fold';
import { LineFold } from './LineFold';
import { linesFor, type OutOptions, RESULT_OPTIONS, type ResultOptions, resultsOf } from './results';

/** Defines a `reduction`. `params`, `map`, `combine` and `identity` are OpenCL C. */
export interface ReductionOptions<
  T extends TypeName | Pick<Struct, 'fields' | 'declaration'> = TypeName,
> extends OperationOptions {
  /** The result's type: a scalar or vector type's name, or a `struct` whose declaration is in the preamble. */
  readonly type: T;
  /** The function's parameters, such as `'const float *x, float limit'`. At least one must be a pointer. */
  readonly params: string;
  /** An expression for the value at the index `i`, such as `'x[i] * x[i]'`. */
  readonly map: string;
  /** An expression that combines two values `a` and `b`, such as `'a + b'`. It must be associative and commutative. */
  readonly combine: string;
  /** The neutral value of `combine`, such as `'0'` for a sum. It is also the result for no elements. */
  readonly identity: string;
}

/** The host array that holds values of the type `T`. For a vector type, each component is one element. */
type ArrayOf<T> = T extends { readonly fields: infer F extends Struct['fields'] }
  ? StructArray<F>
  : {
      [Name in keyof ScalarArrays]: T extends `${Name}${number | ''}` ? ScalarArrays[Name] : never;
    }[keyof ScalarArrays];
/** A `CLArray` of `R` if any of the arguments `Values` is a device buffer, and else `R` itself. */
type BesideAny<Values extends unknown[], R extends HostArray> = [Extract<Values[number], CLBuffer>] extends [never]
  ? R
  : CLArray<R>;

/**
 * A `reduction` of each row or column. It returns a `CLArray` if any argument is a device buffer, and else a host
 * array.
 */
interface LineReduction<R extends HostArray> extends Disposable {
  /** Runs the reduction, and returns a new array with one result for each row or column. */
  <Values extends InputArgument[]>(...values: Values): BesideAny<Values, R>;
  /** Runs the reduction without blocking. Do not change the host arrays that you passed until it settles. */
  async<Values extends InputArgument[]>(...values: Values): Promise<BesideAny<Values, R>>;
  /** Returns a function that writes its results to the device buffer `out`, and returns `out`. */
  with<Out extends CLBuffer>(options: CallOptions & OutOptions<Out>): Operation<InputArgument[], Out>;
  /** Returns a function that runs the same reduction with these options added. */
  with(options: CallOptions & Partial<PerOptions>): LineReduction<R>;
  /** Frees the kernels, which all functions of this reduction share. */
  dispose(): void;
}

/** The function that `reduction` returns. Its `with` also takes `columns`, `per` and `out`. */
export interface Reduction<T> extends Operation<InputArgument[], FieldValue<T>> {
  /** Returns a function that writes its results to the device buffer `out`, and returns `out`. */
  with<Out extends CLBuffer>(options: CallOptions & OutOptions<Out>): Operation<InputArgument[], Out>;
  /**
   * Returns a function that gives one result for each row or column. In `map`, `i` still counts through the whole
   * matrix.
   */
  with(options: CallOptions & PerOptions): LineReduction<Extract<ArrayOf<T>, HostArray>>;
  /** Returns a function that runs the same reduction with these options, such as `range`. */
  with(options: CallOptions): Reduction<T>;
}

/**
 * Builds a function that computes `map` for each index `i` of its arrays, and combines the values into one. All arrays
 * of a call must have the same length, except those declared `raw`. On one device, the same input always gives the same
 * result.
 *
 * @throws `BuildError` if the code does not compile.
 * @example
 * ```ts
 * const sumOfSquares = reduction(cl, {
 *   type: 'float', params: 'const float *x', map: 'x[i] * x[i]', combine: 'a + b', identity: '0',
 * });
 * sumOfSquares(Float32Array.of(3, 4)); // 25
 * ```
 */
export function reduction<T extends TypeName | Pick<Struct, 'fields' | 'declaration'>>(
  cl: EasyCL,
  options: ReductionOptions<T>,
): Reduction<T> {
  const definition = checkDefinition('reduction', cl, options, ['type', 'params', 'map', 'combine', 'identity']);
  const { name, shape } = definition;
  const monoid = readMonoid(cl, definition, options);
  const list = readParameters(name, options.params);
  checkHasPointer(name, list);
  const fold = foldOf(cl, shape, monoid, list, asStatement(`${name}: map`, options.map));
  const source = { ...fold.source, options: buildOptionsFor(cl, monoid.type, options.options) };
  const program = new OperationProgram(cl, name, source);
  const kernel = fold.firstKernel(program);
  checkDeclaredType(program, `${name}: type`, kernel.slots.at(-1)!, monoid.type);
  // The programs for rows and for columns are built only when a call needs them.
  const [row, column] = (['row', 'column'] as const).map((per) => {
    const lineFold = new LineFold(cl, shape, monoid.type, per);
    return { lineFold, program: new OperationProgram(cl, name, lineFold.source(source)) };
  });

  const jobFor = (values: InputArgument[], call: ResultOptions): Job<unknown> => {
    const { args, arrays } = bindValues(cl, kernel, list, values);
    const [start, end] = indexRangeOf(name, arrays, call);
    const lines = linesFor(name, call, [start, end]);
    if (!lines) {
      const run = (pass: Pass): (() => unknown) => fold.run(pass, program, args, start, end);
      return { cl, name, options: call, arguments: args, programs: [program], run };
    }
    const inputs = args.map((argument, at) => ({ argument, slot: kernel.slots[at]! }));
    const { array, output } = resultsOf(name, cl, lines, monoid.type, call.out, values, inputs);
    const chosen = (lines.per === 'row' ? row : column)!;
    const run = (pass: Pass): (() => unknown) => {
      chosen.lineFold.run(pass, chosen.program, args, lines, pass.place(output)[0]);
      return () => array;
    };
    return { cl, name, options: call, arguments: [...args, output.argument], programs: [chosen.program], run };
  };
  const extra = { options: RESULT_OPTIONS, programs: [row!.program, column!.program] };
  return asOperation(name, program, awaitJob, jobFor, extra) as Reduction<T>;
}
