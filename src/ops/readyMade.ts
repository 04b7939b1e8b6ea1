import type { InputArgument } from '../easycl/arguments/Argument';
import { checkEasyCL, type EasyCL } from '../easycl/EasyCL';
import { describe, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { hostDataOf, type TypedArray } from '../layout/elements';
import { NUMERIC_TYPES, type Scalar, type ScalarName } from '../layout/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import { reduction } from './reduction';

/** What `sum`, `min`, `max` and `dot` take. */
type Numbers = TypedArray | CLBuffer<TypedArray> | readonly number[];
type Wide = BigInt64Array | BigUint64Array;
/** A `bigint` for 64-bit integers, else a number. */
type Result<T> = T extends Wide | CLBuffer<BigInt64Array> | CLBuffer<BigUint64Array> ? bigint : number;

interface Recipe {
  readonly type: ScalarName | 'ulong2';
  readonly map: string;
  readonly combine: string;
  readonly identity: string;
  /** Makes one value of a vector result. */
  readonly finish?: (lanes: readonly bigint[]) => bigint;
}

const built = new WeakMap<EasyCL, Map<string, (...values: InputArgument[]) => number | bigint>>();

function scalarOf(where: string, cl: EasyCL, x: unknown): Scalar {
  if (Array.isArray(x)) return NUMERIC_TYPES.get(cl.device.supportsDouble ? 'double' : 'float')!.scalar;
  const { scalar } = (x instanceof CLBuffer ? x.region.element : hostDataOf(where, x)?.element) ?? {};
  if (!scalar) throw invalid(`${where}: the data`, 'a typed array, a buffer of one, or an array of numbers', x);
  return scalar;
}

function reduce<T>(
  where: string,
  cl: EasyCL,
  arrays: readonly Numbers[],
  recipeFor: (scalar: Scalar) => Recipe,
): Result<T> {
  checkEasyCL(where, cl);
  const [scalar, other = scalar] = arrays.map((array) => scalarOf(where, cl, array)) as [Scalar, Scalar?];
  if (other !== scalar) {
    throw new EasyCLError(
      'ARGUMENT_TYPE',
      `${where}: got ${arrays.map(describe).join(' and ')}, of ${scalar.name} and ${other.name}. Pass arrays of one type.`,
    );
  }
  if (!built.has(cl)) built.set(cl, new Map());
  const [operations, key] = [built.get(cl)!, `${where} ${scalar.name}`];
  if (!operations.has(key)) {
    // Without half arithmetic, halves can still be loaded.
    const load = (name: string): string => (scalar.name === 'half' ? `vload_half(i, ${name})` : `${name}[i]`);
    const { map, finish, ...recipe } = recipeFor(scalar);
    const params = ['x', 'y']
      .slice(0, arrays.length)
      .map((name) => `const ${scalar.name} *${name}`)
      .join(', ');
    const fold = reduction(cl, { ...recipe, params, map: map.replace(/\b[xy]\b/g, load) });
    operations.set(key, (...values) => {
      const total = fold(...values);
      return typeof total === 'object' ? finish!(total) : total;
    });
  }
  const result = operations.get(key)!(...arrays);
  return (scalar.size < 8 ? Number(result) : result) as Result<T>;
}

const floatType = ({ name }: Scalar): ScalarName => (name === 'half' ? 'float' : name);

/** Integers are added in 64 bits. */
function totalType(scalar: Scalar): ScalarName {
  return { float: floatType(scalar), signed: 'long' as const, unsigned: 'ulong' as const }[scalar.kind];
}

function extreme(scalar: Scalar, isLeast: boolean): Recipe {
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
    finish: ([upper, lower]) => ((scalar.kind === 'signed' ? BigInt.asIntN(64, upper!) : upper!) << 32n) + lower!,
  };
}

/** The sum of the elements. Integers are added in 64 bits. */
export function sum<T extends Numbers>(cl: EasyCL, x: T): Result<T> {
  return reduce<T>('sum', cl, [x], (scalar) => ({
    type: totalType(scalar),
    map: 'x',
    combine: 'a + b',
    identity: '0',
  }));
}

/** The least element; NaN if there is one. With no elements, it is Infinity or the integer type's largest value. */
export function min<T extends Numbers>(cl: EasyCL, x: T): Result<T> {
  return reduce<T>('min', cl, [x], (scalar) => extreme(scalar, true));
}

/** The greatest element; NaN if there is one. With no elements, it is -Infinity or the integer type's least value. */
export function max<T extends Numbers>(cl: EasyCL, x: T): Result<T> {
  return reduce<T>('max', cl, [x], (scalar) => extreme(scalar, false));
}

/** The sum of the products of two arrays of one type and length. */
export function dot<T extends Numbers>(cl: EasyCL, x: T, y: Numbers): Result<T> {
  return reduce<T>('dot', cl, [x, y], (scalar) => {
    if (scalar.kind !== 'float' && scalar.size === 4) return exactDot(scalar);
    const type = totalType(scalar);
    return { type, map: `(${type})x * y`, combine: 'a + b', identity: '0' };
  });
}
