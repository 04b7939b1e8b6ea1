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
import { LineFold, type Lines, type Stored } from './LineFold';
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

interface Recipe {
  readonly type: ScalarName | 'ulong2';
  readonly map: string;
  readonly combine: string;
  readonly identity: string;
  /** The type that the kernel reads the elements as, if not their own. */
  readonly readAs?: ScalarName;
  /** Makes the result of the device's total. */
  readonly finish?: (total: never) => number | bigint;
  /** `finish` on the device, and the type of the array that it fills. */
  readonly stored?: Stored & { readonly array: ScalarName };
}

function totalJob(
  name: string,
  cl: EasyCL,
  arrays: readonly Numbers[],
  options: ReadyMadeOptions & ResultOptions,
  recipeFor: (scalar: Scalar, cl: EasyCL) => Recipe,
): Job<unknown> {
  const shape = checkCall(name, cl, options, RESULT_OPTIONS);
  const names = ['x', 'y'].slice(0, arrays.length);
  const typeOf = recipeFor === least || recipeFor === greatest ? exactScalarOf : scalarOf;
  const [scalar, other = scalar] = arrays.map((array, at) => typeOf(name, cl, names[at]!, array)) as [Scalar, Scalar?];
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
  /** If there is one, the program is its own, and else that of `fold`. */
  readonly lineFold: LineFold | undefined;
  readonly program: OperationProgram;
}
const prepared = new PerEasyCL<Prepared>();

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
    // Without half arithmetic, halves can still be loaded.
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

/** For a device with no `double`. With all but the sign flipped in negative ones, doubles order as their bits do. */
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

function extreme(scalar: Scalar, { device }: EasyCL, isLeast: boolean): Recipe {
  if (scalar.name === 'double' && !device.supportsDouble) return extremeOfDoubleBits(isLeast);
  const prefix = scalar.name.toUpperCase().replace('SHORT', 'SHRT');
  const limit = isLeast ? `${prefix}_MAX` : scalar.kind === 'signed' ? `${prefix}_MIN` : '0';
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

/** Three products of 32-bit integers can overflow 64 bits, so their upper and lower halves are added apart. */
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

/** The sum of the elements. Integers are added in 64 bits. */
export const sum: Reducer<'sum'> = reducer('sum', (cl, x, options) => totalJob('sum', cl, [x], options, addition));

/** The least element; NaN if there is one. With no elements, it is Infinity or the integer type's largest value. */
export const min: Reducer<'extreme'> = reducer('min', (cl, x, options) => totalJob('min', cl, [x], options, least));

/** The greatest element; NaN if there is one. With no elements, it is -Infinity or the integer type's least value. */
export const max: Reducer<'extreme'> = reducer('max', (cl, x, options) => totalJob('max', cl, [x], options, greatest));

type Dots<X, Y> = Beside<X extends CLBuffer ? X : Y, ResultTypes<X>['sum']['many']>;

/** The sum of the products of two arrays of one type and length. */
export function dot<Out extends CLBuffer>(
  cl: EasyCL,
  x: Numbers,
  y: Numbers,
  options: ReadyMadeOptions & OutOptions<Out>,
): Out;
export function dot<X extends Numbers, Y extends Numbers>(
  cl: EasyCL,
  x: X,
  y: Y,
  options: ReadyMadeOptions & PerOptions,
): Dots<X, Y>;
// For callbacks, as in Reducer.
export function dot<T extends never>(cl: EasyCL, x: T, y: Numbers, options?: OptionsOrIndex<ReadyMadeOptions>): T;
export function dot<T extends Numbers>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options?: OptionsOrIndex<ReadyMadeOptions>,
): ResultTypes<T>['sum']['one'];
export function dot(cl: EasyCL, x: Numbers, y: Numbers, options: OptionsOrIndex<ReadyMadeOptions> = {}): unknown {
  return runJob(totalJob('dot', cl, [x, y], withoutIndex(options), products));
}

function dotAsync<Out extends CLBuffer>(
  cl: EasyCL,
  x: Numbers,
  y: Numbers,
  options: ReadyMadeOptions & OutOptions<Out>,
): Promise<Out>;
function dotAsync<X extends Numbers, Y extends Numbers>(
  cl: EasyCL,
  x: X,
  y: Y,
  options: ReadyMadeOptions & PerOptions,
): Promise<Dots<X, Y>>;
function dotAsync<T extends never>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options?: OptionsOrIndex<ReadyMadeOptions>,
): Promise<T>;
function dotAsync<T extends Numbers>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options?: OptionsOrIndex<ReadyMadeOptions>,
): Promise<ResultTypes<T>['sum']['one']>;
function dotAsync(
  cl: EasyCL,
  x: Numbers,
  y: Numbers,
  options: OptionsOrIndex<ReadyMadeOptions> = {},
): Promise<unknown> {
  return awaitJob(() => totalJob('dot', cl, [x, y], withoutIndex(options), products));
}
dot.async = dotAsync;
