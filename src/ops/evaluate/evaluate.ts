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
  arrayBeside,
  commonLength,
  type HeldBy,
  type Numbers,
  type Operand,
  operand,
  type WritableNumbers,
} from '../common/operands';
import type { Pass, PassValue } from '../common/Pass';
import { cpuChunk, groupSize } from '../common/shapes';
import { compileFormula } from './compileFormula';
import { arrayType, scalarNamed } from './Inputs';
import { formulaError } from './parseFormula';
import type { Parameter } from './Translation';

/** What `evaluate` takes besides its expression and values. */
export interface EvaluateOptions extends ReadyMadeOptions {
  /** Takes the result, and may be one of the values. If left out, a new array does. */
  readonly out?: WritableNumbers;
  /** The result's type. If left out, it is that of `out`, or the widest of the arrays'. */
  readonly type?: Exclude<ScalarName, 'half'>;
  /** The length of a row. It brings `row` and `column` into scope. */
  readonly columns?: number;
}

type NamedValues = Readonly<Record<string, Numbers | number | bigint>>;
type TypedIn<V> = V extends CLBuffer ? HeldBy<V> : Extract<V, TypedArray>;
type ElementsOf<V, O> = O extends { type: string }
  ? TypedArray
  : [TypedIn<V>] extends [never]
    ? Float32Array | Float64Array
    : TypedIn<V>;
/** `out`, or else a new array, which is on the device if one of the values is. */
export type Evaluated<V, O> = O extends { out: infer Out }
  ? Out
  : [Extract<V, CLBuffer>] extends [never]
    ? ElementsOf<V, O>
    : CLArray<ElementsOf<V, O>>;

const [NAME, KERNEL] = ['evaluate', 'easycl_evaluate'];
const TYPE_NAMES = SCALARS.map(({ name }) => name).filter((name) => name !== 'half');

function askedType(cl: EasyCL, { out, type }: EvaluateOptions): Scalar | undefined {
  const named = type === undefined ? undefined : scalarNamed(checkChoice(`${NAME}: type`, type, TYPE_NAMES));
  if (named?.name === 'double' && !cl.device.supportsDouble)
    throw new EasyCLError('UNSUPPORTED', `${NAME}: ${cl.device.name} does not support double. Use float.`);
  return (out === undefined ? undefined : arrayType(cl, 'out', out)) ?? named;
}

/** Refuses an array that is too short for the index `i`, `row` or `column`. `counts` says how many of each there are. */
function checkReach(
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

/** A device buffer that the result overwrites is read from a copy, unless each element is read only for itself. */
function argumentFor(pass: Pass, { argument, slot, size }: Operand, { indexes }: Parameter, out: Operand): PassValue {
  if (argument.kind !== 'buffer' || out.argument.kind !== 'buffer') return argument;
  const [a, b] = [argument.region, out.argument.region];
  const isInPlace = a.start === b.start && size === out.size && [...indexes].every((at) => at === '' || at === 'i');
  if (!a.overlaps(b) || isInPlace) return argument;
  return { kind: 'memory', memory: pass.snapshot(a, slot.where), byteLength: a.end - a.start };
}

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
  const request = { expression, shape, hasColumns, asked: askedType(cl, options) };
  const { program, parameters, result, hasFreeIndex, hasDeviceScalar } = compileFormula(cl, request, values);

  const arrays = parameters.map(
    ({ name, scalar, isArray }) => isArray && operand(NAME, cl, name, values[name], scalar, 'read'),
  );
  const outputOf = (array: unknown): Operand =>
    operand(NAME, cl, 'out', array, result, options.range ? 'write' : 'fill');
  const given = options.out === undefined ? undefined : outputOf(options.out);
  const sized = [...arrays.filter((array, at) => parameters[at]!.indexes.has('')), given].filter((each) => !!each);
  if (sized.length === 0 && !hasDeviceScalar)
    throw formulaError(expression, 'no array gives its length. Name one without brackets, or give an out.');
  const length = sized.length > 0 ? commonLength(NAME, sized, ', or give one an index in brackets') : 1;
  const [start, end] = rangeOf(NAME, options, length);
  const { rows, columns } = hasColumns ? matrixOf(NAME, length, options.columns) : { rows: 0, columns: 1 };
  arrays.forEach(
    (array, at) => array && end > start && checkReach(parameters[at]!, array, { i: end, row: rows, column: columns }),
  );

  const target =
    options.out ??
    arrayBeside(
      cl,
      Object.values(values).find((each) => each instanceof CLBuffer),
      result,
      length,
    );
  const out = given ?? outputOf(target);
  const run = (pass: Pass): (() => Result) => {
    const args = parameters.map((parameter, at) => {
      const [array, value] = [arrays[at], values[parameter.name] as number];
      if (array) return argumentFor(pass, array, parameter, out);
      return parameter.scalar.kind === 'float' ? Number(value) : value;
    });
    const group = shape === 'cpu' ? 1 : program.fittedGroup(groupSize(cl, 0), KERNEL);
    const items = shape === 'cpu' ? Math.ceil((end - start) / cpuChunk(cl)) : roundUp(group, end - start);
    // This lets a new array take a disposed one's memory without zeroing it.
    if (!given && out.argument.kind === 'buffer') pass.place(out);
    // In the `gpu` shape the check also proves that `out` is filled, which spares its upload.
    const checkLengths = hasFreeIndex || shape === 'gpu';
    pass.launch(program.kernel(KERNEL), [...args, out.argument, start, end, columns], items, group, { checkLengths });
    return () => target as Result;
  };
  const all = [...arrays, out].flatMap((each) => (each ? each.argument : []));
  return { cl, name: NAME, options, arguments: all, programs: [program], run };
}

/**
 * Computes `expression` for each element, in one kernel, as in `evaluate(cl, 'a * x + y', { a: 2, x, y })`. A bare array is its
 * element `i`, and one with brackets may have any length. A device buffer of one element is a scalar.
 */
export function evaluate<V extends NamedValues, O extends EvaluateOptions = Record<never, never>>(
  cl: EasyCL,
  expression: string,
  values: V,
  options?: O,
): Evaluated<V[keyof V], O> {
  return runJob(evaluateJob<Evaluated<V[keyof V], O>>(cl, expression, values, options));
}
evaluate.async = <V extends NamedValues, O extends EvaluateOptions = Record<never, never>>(
  cl: EasyCL,
  expression: string,
  values: V,
  options?: O,
): Promise<Evaluated<V[keyof V], O>> =>
  awaitJob(() => evaluateJob<Evaluated<V[keyof V], O>>(cl, expression, values, options));
