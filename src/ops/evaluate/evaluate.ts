// `evaluate` turns an expression such as `a * x + y` into one kernel. parseFormula.ts parses the expression, Inputs.ts
// works out its types from the call's values, Translation.ts writes it as OpenCL C, and compileFormula.ts caches the
// resulting program. This file checks the arrays' lengths and launches the kernel.

import type { EasyCL } from '../../easycl/EasyCL';
import { checkChoice, checkRecord, checkString } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import type { TypedArray } from '../../layout/elements';
import { type Scalar, type ScalarName, SCALARS } from '../../layout/types';
import type { CLArray } from '../../wrappers/CLArray';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { matrixOf } from '../common/matrix';
import {
  createResultArray,
  commonLength,
  type HeldBy,
  type Numbers,
  type Operand,
  operand,
  type WritableNumbers,
} from '../common/operands';
import type { Pass, PassValue } from '../common/Pass';
import { cpuElementsPerItem, groupSize } from '../common/shapes';
import { compileFormula } from './compileFormula';
import { arrayType, scalarNamed } from './Inputs';
import { formulaError } from './parseFormula';
import type { Parameter } from './Translation';

/** Options of `evaluate`. */
export interface EvaluateOptions extends ReadyMadeOptions {
  /**
   * The array to write the result to, which is also returned. It may be one of the values. By default a new array is
   * created.
   */
  readonly out?: WritableNumbers;
  /** The result's element type, if there is no typed `out`. The default is the widest type among the arrays. */
  readonly type?: Exclude<ScalarName, 'half'>;
  /**
   * Treats the arrays as row-major matrices with this many columns, so that the expression can use `row` and `column`.
   */
  readonly columns?: number;
}

/** The arrays and numbers that an expression uses, by their names in it. */
type NamedValues = Readonly<Record<string, Numbers | number | bigint>>;
/** The kinds of typed array that the values `V` are or hold. */
type TypedIn<V> = V extends CLBuffer ? HeldBy<V> : Extract<V, TypedArray>;
/** The kind of typed array that `evaluate` gives for the values `V` and the options `O`. */
type ElementsOf<V, O> = O extends { type: string }
  ? TypedArray
  : [TypedIn<V>] extends [never]
    ? Float32Array | Float64Array
    : TypedIn<V>;
/**
 * What `evaluate` returns: `out` if it is given, else a new `CLArray` if any value is a device buffer, and else a typed
 * array.
 */
export type Evaluated<V, O> = O extends { out: infer Out }
  ? Out
  : [Extract<V, CLBuffer>] extends [never]
    ? ElementsOf<V, O>
    : CLArray<ElementsOf<V, O>>;

const NAME = 'evaluate';
const KERNEL = 'easycl_evaluate';
const TYPE_NAMES = SCALARS.map(({ name }) => name).filter((name) => name !== 'half');

/** The result type that the user chose through `out` or `type`, if any. */
function requestedTypeOf(cl: EasyCL, { out, type }: EvaluateOptions): Scalar | undefined {
  const named = type === undefined ? undefined : scalarNamed(checkChoice(`${NAME}: type`, type, TYPE_NAMES));
  if (named?.name === 'double' && !cl.device.supportsDouble)
    throw new EasyCLError('UNSUPPORTED', `${NAME}: ${cl.device.name} does not support double. Use float.`);
  return (out === undefined ? undefined : arrayType(cl, 'out', out)) ?? named;
}

/**
 * Throws if an array is too short to be indexed by `i`, `row` or `column`. `counts` has the number of values that each
 * of those takes.
 */
function checkIndexesFit(
  { name, indexes }: Parameter,
  { length }: Operand,
  counts: Record<string, number | undefined>,
): void {
  for (const index of ['i', 'row', 'column']) {
    if (!indexes.has(index) || length >= counts[index]!) continue;
    const message = `${NAME}: ${name} has ${length} elements, but ${name}[${index}] needs ${counts[index]}. Pass a longer array${index === 'i' ? '' : ', or check columns'}.`;
    throw new EasyCLError('OUT_OF_RANGE', message);
  }
}

/**
 * The kernel argument for an input. A device buffer that overlaps `out` is copied first, unless element `i` is only
 * read for result `i`.
 */
function argumentFor(pass: Pass, { argument, slot, size }: Operand, { indexes }: Parameter, out: Operand): PassValue {
  if (argument.kind !== 'buffer' || out.argument.kind !== 'buffer') return argument;
  const [a, b] = [argument.region, out.argument.region];
  const isInPlace = a.start === b.start && size === out.size && [...indexes].every((at) => at === '' || at === 'i');
  if (!a.overlaps(b) || isInPlace) return argument;
  return { kind: 'memory', memory: pass.snapshot(a, slot.where), byteLength: a.end - a.start };
}

const isDeviceBuffer = (value: unknown): boolean => value instanceof CLBuffer;

function evaluateJob<Result>(
  cl: EasyCL,
  expression: string,
  givenValues: NamedValues,
  options: EvaluateOptions = {},
): Job<Result> {
  const shape = checkCall(NAME, cl, options, ['out', 'type', 'columns']);
  checkString(`${NAME}: the expression`, expression);
  // A copy, so that a getter is read once.
  const values = { ...checkRecord(`${NAME}: the values`, givenValues) };
  const hasColumns = options.columns !== undefined;
  const request = { expression, shape, hasColumns, requestedType: requestedTypeOf(cl, options) };
  const { program, parameters, result, hasFreeIndex, hasDeviceScalar } = compileFormula(cl, request, values);

  const arrays = parameters.map(
    ({ name, scalar, isArray }) => isArray && operand(NAME, cl, name, values[name], scalar, 'read'),
  );
  const outputOf = (array: unknown): Operand =>
    operand(NAME, cl, 'out', array, result, options.range ? 'write' : 'fill');
  const givenOut = options.out === undefined ? undefined : outputOf(options.out);
  // The arrays that are used without brackets, and `out`, decide the length.
  const sized = [...arrays.filter((array, at) => parameters[at]!.indexes.has('')), givenOut].filter((each) => !!each);
  if (sized.length === 0 && !hasDeviceScalar)
    throw formulaError(expression, 'no array gives its length. Name one without brackets, or give an out.');
  const length = sized.length > 0 ? commonLength(NAME, sized, ', or give one an index in brackets') : 1;
  const [start, end] = rangeOf(NAME, options, length);
  const { rows, columns } = hasColumns ? matrixOf(NAME, length, options.columns) : { rows: 0, columns: 1 };
  arrays.forEach((array, at) => {
    if (array && end > start) checkIndexesFit(parameters[at]!, array, { i: end, row: rows, column: columns });
  });

  const target = options.out ?? createResultArray(cl, Object.values(values).find(isDeviceBuffer), result, length);
  const out = givenOut ?? outputOf(target);
  const run = (pass: Pass): (() => Result) => {
    const args = parameters.map((parameter, at) => {
      const array = arrays[at];
      const value = values[parameter.name] as number;
      if (array) return argumentFor(pass, array, parameter, out);
      return parameter.scalar.kind === 'float' ? Number(value) : value;
    });
    const group = shape === 'cpu' ? 1 : program.allowedGroupSize(groupSize(cl, 0), KERNEL);
    const items = shape === 'cpu' ? Math.ceil((end - start) / cpuElementsPerItem(cl)) : roundUp(group, end - start);
    // Placing the new array as a filled operand lets it reuse pooled memory without zeroing it first.
    if (!givenOut && out.argument.kind === 'buffer') pass.place(out);
    // In the `gpu` shape, the length check also proves that `out` is completely overwritten, so it need not be
    // uploaded.
    const checkLengths = hasFreeIndex || shape === 'gpu';
    pass.launch(program.kernel(KERNEL), [...args, out.argument, start, end, columns], items, group, { checkLengths });
    return () => target as Result;
  };
  const all = [...arrays, out].flatMap((each) => (each ? each.argument : []));
  return { cl, name: NAME, options, arguments: all, programs: [program], run };
}

/**
 * Computes `expression` for each element, in one kernel that is built once and cached. The expression can use C's
 * operators and casts, OpenCL's math functions, the index `i`, and the names in `values`.
 *
 * An array's name alone means its element `i`, and all such arrays must have the same length. An array with brackets,
 * as in `table[index]`, may have any length. A device buffer of one element acts as a scalar.
 *
 * @returns `out` if it is given, else a new `CLArray` if any value is a device buffer, and else a new typed array.
 * @throws `INVALID_VALUE` if the expression cannot be parsed or uses an unknown name.
 * @example
 * ```ts
 * evaluate(cl, 'a * x + 1', { a: 2, x: Float32Array.of(1, 2) }); // Float32Array [3, 5]
 * ```
 */
export function evaluate<V extends NamedValues, O extends EvaluateOptions = Record<never, never>>(
  cl: EasyCL,
  expression: string,
  values: V,
  options?: O,
): Evaluated<V[keyof V], O> {
  return runJob(evaluateJob<Evaluated<V[keyof V], O>>(cl, expression, values, options));
}

/** The asynchronous form of `evaluate`. */
export namespace evaluate {
  /** Like `evaluate`, without blocking. Do not use the host arrays that you passed until the promise settles. */
  export function async<V extends NamedValues, O extends EvaluateOptions = Record<never, never>>(
    cl: EasyCL,
    expression: string,
    values: V,
    options?: O,
  ): Promise<Evaluated<V[keyof V], O>> {
    return awaitJob(() => evaluateJob<Evaluated<V[keyof V], O>>(cl, expression, values, options));
  }
}
