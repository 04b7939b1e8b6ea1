import type { EasyCL } from '../../easycl/EasyCL';
import { describe } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from '../../layout/types';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import type { PerOptions } from '../common/matrix';
import { readMonoid } from '../common/monoid';
import { type Beside, commonLength, type Numbers, operand, scalarOf, exactScalarOf } from '../common/operands';
import type { Definition } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import { readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { PerEasyCL } from '../common/PerEasyCL';
import { type Fold, foldOf } from './fold';
import { LineFold, type Lines, type StoredResult } from './LineFold';
import {
  linesFor,
  type OutOptions,
  type Reducer,
  reducer,
  RESULT_OPTIONS,
  type ResultOptions,
  resultsOf,
  type ResultTypes,
} from './results';

/** A ready-made reduction for one element type, in the terms of `reduction`. In `map`, `x` and `y` are the elements. */
interface Recipe {
  readonly type: ScalarName | 'ulong2';
  readonly map: string;
  readonly combine: string;
  readonly identity: string;
  /** The type that the kernel reads the elements as, if not their own. */
  readonly readAs?: ScalarName;
  /** Converts the total that the device computed into the result. */
  readonly finish?: (total: never) => number | bigint;
  /** The same conversion in OpenCL C, for results that go to an array, and the element type of that array. */
  readonly stored?: StoredResult & { readonly array: ScalarName };
}

/** The job of one call of `sum`, `min`, `max` or `dot`. */
function readyMadeJob(
  name: string,
  cl: EasyCL,
  arrays: readonly Numbers[],
  options: ReadyMadeOptions & ResultOptions,
  recipeFor: (scalar: Scalar, cl: EasyCL) => Recipe,
): Job<unknown> {
  const shape = checkCall(name, cl, options, RESULT_OPTIONS);
  const names = ['x', 'y'].slice(0, arrays.length);
  // min and max only compare, so they read a plain array exactly even on a device without double.
  const scalarTypeOf = recipeFor === least || recipeFor === greatest ? exactScalarOf : scalarOf;
  const scalars = arrays.map((array, at) => scalarTypeOf(name, cl, names[at]!, array));
  const [scalar, other = scalar] = scalars as [Scalar, Scalar?];
  if (other !== scalar) {
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${name}: got ${arrays.map(describe).join(' and ')}, of ${scalar.name} and ${other.name}. Pass arrays of one type.`,
    );
  }
  const operands = arrays.map((array, at) => operand(name, cl, names[at]!, array, scalar, 'read'));
  const [start, end] = rangeOf(name, options, commonLength(name, operands));
  const lines = linesFor(name, options, [start, end]);
  const { fold, program, recipe, lineFold } = foldFor(
    cl,
    { name, shape, preamble: '' },
    scalar,
    names,
    recipeFor,
    lines?.per,
  );
  const job = { cl, name, options, arguments: operands.map(({ argument }) => argument), programs: [program] };
  if (lines) {
    const type = NUMERIC_TYPES.get(recipe.stored?.array ?? recipe.type)!;
    const { array, output } = resultsOf(name, cl, lines, type, options.out, arrays, operands);
    const run = (pass: Pass): (() => unknown) => {
      const [results, ...inputs] = pass.place(output, ...operands);
      lineFold!.run(pass, program, inputs, lines, results);
      return () => array;
    };
    return { ...job, arguments: [...job.arguments, output.argument], run };
  }
  const run = (pass: Pass): (() => unknown) => {
    const total = fold.run(pass, program, pass.place(...operands), start, end);
    return () => {
      const value = recipe.finish ? recipe.finish(total() as never) : total();
      return scalar.size < 8 ? Number(value) : value;
    };
  };
  return { ...job, run };
}

interface Prepared {
  readonly recipe: Recipe;
  readonly fold: Fold;
  /** Set for a reduction of rows or columns. `program` then has this one's kernels instead of those of `fold`. */
  readonly lineFold: LineFold | undefined;
  readonly program: OperationProgram;
}
const prepared = new PerEasyCL<Prepared>();

/** The kernels for one operation, element type, shape and direction, cached. */
function foldFor(
  cl: EasyCL,
  definition: Definition,
  scalar: Scalar,
  names: readonly string[],
  recipeFor: (scalar: Scalar, cl: EasyCL) => Recipe,
  per: Lines['per'] | undefined,
): Prepared {
  const { name, shape } = definition;
  return prepared.get(cl, `${name} ${scalar.name} ${shape} ${per}`, () => {
    // vload_half works even on a device without half arithmetic.
    const load = (array: string): string => (scalar.name === 'half' ? `vload_half(i, ${array})` : `${array}[i]`);
    const recipe = recipeFor(scalar, cl);
    const list = readParameters(
      name,
      names.map((array) => `const ${recipe.readAs ?? scalar.name} *${array}`).join(', '),
    );
    const monoid = readMonoid(cl, definition, recipe);
    const fold = foldOf(cl, shape, monoid, list, recipe.map.replace(/\b[xy]\b/g, load));
    const lineFold = per && new LineFold(cl, shape, monoid.type, per);
    const source = lineFold?.source(fold.source, recipe.stored) ?? fold.source;
    return { recipe, fold, lineFold, program: new OperationProgram(cl, name, source, true) };
  });
}

const floatType = ({ name }: Scalar): ScalarName => (name === 'half' ? 'float' : name);

/** Integers are added in 64 bits. */
function totalType(scalar: Scalar): ScalarName {
  return { float: floatType(scalar), signed: 'long' as const, unsigned: 'ulong' as const }[scalar.kind];
}

/**
 * `min` or `max` of doubles on a device without `double`. Their bits are compared as `long`s, which gives the right
 * order once all bits but the sign are flipped in negative values. NaN maps to the value that always wins.
 */
function extremeOfDoubleBits(isLeast: boolean): Recipe {
  const infinity = '0x7ff0000000000000L';
  return {
    type: 'long',
    readAs: 'long',
    map: `(x & LONG_MAX) > ${infinity} ? ${isLeast ? 'LONG_MIN' : 'LONG_MAX'} : x < 0 ? x ^ LONG_MAX : x`,
    combine: isLeast ? 'min(a, b)' : 'max(a, b)',
    identity: isLeast ? infinity : `~${infinity}`,
    finish: (rank: bigint) => new Float64Array(BigInt64Array.of(rank < 0n ? rank ^ (2n ** 63n - 1n) : rank).buffer)[0]!,
    stored: { array: 'double', type: 'long', value: 'easycl_total < 0 ? easycl_total ^ LONG_MAX : easycl_total' },
  };
}

/** The recipe of `min` or `max`. NaN wins. */
function extreme(scalar: Scalar, { device }: EasyCL, isLeast: boolean): Recipe {
  if (scalar.name === 'double' && !device.supportsDouble) return extremeOfDoubleBits(isLeast);
  const prefix = scalar.name.toUpperCase().replace('SHORT', 'SHRT');
  const lowest = scalar.kind === 'signed' ? `${prefix}_MIN` : '0';
  const limit = isLeast ? `${prefix}_MAX` : lowest;
  const better = isLeast ? 'a < b' : 'a > b';
  return scalar.kind === 'float'
    ? {
        type: floatType(scalar),
        map: 'x',
        combine: `${better} || a != a ? a : b`,
        identity: isLeast ? 'INFINITY' : '-INFINITY',
      }
    : { type: scalar.name, map: 'x', combine: `${better} ? a : b`, identity: limit };
}

/**
 * A sum of just three products of 32-bit integers can overflow 64 bits, so the products' upper and lower halves are
 * summed separately.
 */
function exactDot(scalar: Scalar): Recipe {
  const product = `((${totalType(scalar)})x * y)`;
  return {
    type: 'ulong2',
    map: `(ulong2)((ulong)(${product} >> 32), (ulong)(uint)${product})`,
    combine: 'a + b',
    identity: '(ulong2)(0)',
    finish: ([upper, lower]: bigint[]) =>
      ((scalar.kind === 'signed' ? BigInt.asIntN(64, upper!) : upper!) << 32n) + lower!,
    stored: { array: totalType(scalar), type: 'ulong', value: '(easycl_total.x << 32) + easycl_total.y' },
  };
}

const addition = (scalar: Scalar): Recipe => ({ type: totalType(scalar), map: 'x', combine: 'a + b', identity: '0' });
const least = (scalar: Scalar, cl: EasyCL): Recipe => extreme(scalar, cl, true);
const greatest = (scalar: Scalar, cl: EasyCL): Recipe => extreme(scalar, cl, false);

function products(scalar: Scalar): Recipe {
  if (scalar.kind !== 'float' && scalar.size === 4) return exactDot(scalar);
  return { ...addition(scalar), map: `(${totalType(scalar)})x * y` };
}

/**
 * Adds up the elements of an array. Integers are added in 64 bits. An array of 64-bit integers gives a `bigint`, which
 * wraps at 64 bits, and any other array gives a number.
 *
 * @example
 * ```ts
 * sum(cl, Float32Array.of(1, 2, 3, 4)); // 10
 * sum(cl, Float32Array.of(1, 2, 3, 4), { columns: 2, per: 'row' }); // Float32Array [3, 7]
 * ```
 *
 * @function
 */
export const sum: Reducer<'sum'> = reducer('sum', (cl, x, options) => readyMadeJob('sum', cl, [x], options, addition));

/**
 * The smallest element, or NaN if any element is NaN. No elements give `Infinity`, or the integer type's largest value.
 *
 * @function
 */
export const min: Reducer<'extreme'> = reducer('min', (cl, x, options) => readyMadeJob('min', cl, [x], options, least));

/**
 * The largest element, or NaN if any element is NaN. No elements give `-Infinity`, or the integer type's smallest
 * value.
 *
 * @function
 */
export const max: Reducer<'extreme'> = reducer('max', (cl, x, options) =>
  readyMadeJob('max', cl, [x], options, greatest),
);

/**
 * The dot products of the rows or columns of `X` and `Y`: a `CLArray` if either is a device buffer, and else a typed
 * array.
 */
type Dots<X, Y> = Beside<X extends CLBuffer ? X : Y, ResultTypes<X>['sum']['many']>;

/**
 * Writes the dot product of `x` and `y`, or one for each row or column, to the device buffer `out`, and returns `out`.
 */
export function dot<Out extends CLBuffer>(
  cl: EasyCL,
  x: Numbers,
  y: Numbers,
  options: ReadyMadeOptions & OutOptions<Out>,
): Out;
/** The dot product of each row, or each column, of the matrices `x` and `y`, in a new array. */
export function dot<X extends Numbers, Y extends Numbers>(
  cl: EasyCL,
  x: X,
  y: Y,
  options: ReadyMadeOptions & PerOptions,
): Dots<X, Y>;
/** No call uses this overload. It lets `dot` be passed as a callback. */
export function dot<T extends never>(cl: EasyCL, x: T, y: Numbers, options?: OptionsOrIndex<ReadyMadeOptions>): T;
/**
 * The dot product of `x` and `y`: the sum of `x[i] * y[i]`. Both must have the same element type and length. 64-bit
 * integers give a `bigint`, and other types a number.
 *
 * @example
 * ```ts
 * dot(cl, Float32Array.of(1, 2), Float32Array.of(3, 4)); // 11
 * ```
 */
export function dot<T extends Numbers>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options?: OptionsOrIndex<ReadyMadeOptions>,
): ResultTypes<T>['sum']['one'];
export function dot(cl: EasyCL, x: Numbers, y: Numbers, options: OptionsOrIndex<ReadyMadeOptions> = {}): unknown {
  return runJob(readyMadeJob('dot', cl, [x, y], withoutIndex(options), products));
}

/** The asynchronous form of `dot`. */
export namespace dot {
  /** Like `dot` with `out`, without blocking. Resolves to `out` once it holds the results. */
  export function async<Out extends CLBuffer>(
    cl: EasyCL,
    x: Numbers,
    y: Numbers,
    options: ReadyMadeOptions & OutOptions<Out>,
  ): Promise<Out>;
  /** Like `dot` for each row or column, without blocking. */
  export function async<X extends Numbers, Y extends Numbers>(
    cl: EasyCL,
    x: X,
    y: Y,
    options: ReadyMadeOptions & PerOptions,
  ): Promise<Dots<X, Y>>;
  /** No call uses this overload. It lets `dot.async` be passed as a callback. */
  export function async<T extends never>(
    cl: EasyCL,
    x: T,
    y: Numbers,
    options?: OptionsOrIndex<ReadyMadeOptions>,
  ): Promise<T>;
  /** Like `dot`, without blocking. Do not change the host arrays that you passed until it settles. */
  export function async<T extends Numbers>(
    cl: EasyCL,
    x: T,
    y: Numbers,
    options?: OptionsOrIndex<ReadyMadeOptions>,
  ): Promise<ResultTypes<T>['sum']['one']>;
  export function async(
    cl: EasyCL,
    x: Numbers,
    y: Numbers,
    options: OptionsOrIndex<ReadyMadeOptions> = {},
  ): Promise<unknown> {
    return awaitJob(() => readyMadeJob('dot', cl, [x, y], withoutIndex(options), products));
  }
}
