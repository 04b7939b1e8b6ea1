import type { EasyCL } from '../../easycl/EasyCL';
import { describe } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { Scalar, ScalarName } from '../../layout/types';
import type { CLBuffer } from '../../wrappers/CLBuffer';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { readMonoid } from '../common/monoid';
import { commonLength, type Numbers, operand, scalarOf, exactScalarOf } from '../common/operands';
import type { Definition } from '../common/Operation';
import { OperationProgram } from '../common/OperationProgram';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import { readParameters } from '../common/parameters';
import type { Pass } from '../common/Pass';
import { PerEasyCL } from '../common/PerEasyCL';
import { type Fold, foldOf } from './fold';

type Wide = BigInt64Array | BigUint64Array;
/** A `bigint` for 64-bit integers, else a number. */
type Result<T> = T extends Wide | CLBuffer<BigInt64Array> | CLBuffer<BigUint64Array> ? bigint : number;

interface Recipe {
  readonly type: ScalarName | 'ulong2';
  readonly map: string;
  readonly combine: string;
  readonly identity: string;
  /** The type that the kernel reads the elements as, if not their own. */
  readonly readAs?: ScalarName;
  /** Makes the result of the device's total. */
  readonly finish?: (total: never) => number | bigint;
}

function totalJob<T>(
  name: string,
  cl: EasyCL,
  arrays: readonly Numbers[],
  optionsOrIndex: OptionsOrIndex<ReadyMadeOptions>,
  recipeFor: (scalar: Scalar, cl: EasyCL) => Recipe,
): Job<Result<T>> {
  const options = withoutIndex(optionsOrIndex);
  const shape = checkCall(name, cl, options);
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
  const { fold, program, finish } = foldFor(cl, { name, shape, preamble: '' }, scalar, names, recipeFor);
  const run = (pass: Pass): (() => Result<T>) => {
    const total = fold.run(pass, program, pass.place(...operands), start, end);
    return () => {
      const value = finish ? finish(total() as never) : total();
      return (scalar.size < 8 ? Number(value) : value) as Result<T>;
    };
  };
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs: [program], run };
}

type Prepared = Pick<Recipe, 'finish'> & { readonly fold: Fold; readonly program: OperationProgram };
const prepared = new PerEasyCL<Prepared>();

function foldFor(
  cl: EasyCL,
  definition: Definition,
  scalar: Scalar,
  names: readonly string[],
  recipeFor: (scalar: Scalar, cl: EasyCL) => Recipe,
): Prepared {
  const { name, shape } = definition;
  return prepared.get(cl, `${name} ${scalar.name} ${shape}`, () => {
    // Without half arithmetic, halves can still be loaded.
    const load = (array: string): string => (scalar.name === 'half' ? `vload_half(i, ${array})` : `${array}[i]`);
    const recipe = recipeFor(scalar, cl);
    const list = readParameters(
      name,
      names.map((array) => `const ${recipe.readAs ?? scalar.name} *${array}`).join(', '),
    );
    const fold = foldOf(cl, shape, readMonoid(cl, definition, recipe), list, recipe.map.replace(/\b[xy]\b/g, load));
    return { fold, program: new OperationProgram(cl, name, fold.source, true), finish: recipe.finish };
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
export function sum<T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Result<T> {
  return runJob(totalJob<T>('sum', cl, [x], options, addition));
}
sum.async = <T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Promise<Result<T>> =>
  awaitJob(() => totalJob<T>('sum', cl, [x], options, addition));

/** The least element; NaN if there is one. With no elements, it is Infinity or the integer type's largest value. */
export function min<T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Result<T> {
  return runJob(totalJob<T>('min', cl, [x], options, least));
}
min.async = <T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Promise<Result<T>> =>
  awaitJob(() => totalJob<T>('min', cl, [x], options, least));

/** The greatest element; NaN if there is one. With no elements, it is -Infinity or the integer type's least value. */
export function max<T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Result<T> {
  return runJob(totalJob<T>('max', cl, [x], options, greatest));
}
max.async = <T extends Numbers>(cl: EasyCL, x: T, options: OptionsOrIndex<ReadyMadeOptions> = {}): Promise<Result<T>> =>
  awaitJob(() => totalJob<T>('max', cl, [x], options, greatest));

/** The sum of the products of two arrays of one type and length. */
export function dot<T extends Numbers>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options: OptionsOrIndex<ReadyMadeOptions> = {},
): Result<T> {
  return runJob(totalJob<T>('dot', cl, [x, y], options, products));
}
dot.async = <T extends Numbers>(
  cl: EasyCL,
  x: T,
  y: Numbers,
  options: OptionsOrIndex<ReadyMadeOptions> = {},
): Promise<Result<T>> => awaitJob(() => totalJob<T>('dot', cl, [x, y], options, products));
