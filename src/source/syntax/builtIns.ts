// What the front end needs to know of OpenCL C's built-in constants and functions: their names, their result types, and
// what they read and write through pointers.

import { NUMERIC_TYPES, SCALARS } from '../../layout/types';
import { type CType, INT, integerOf, integerType, numericType, pointeeOf, promoted, UNKNOWN_TYPE } from './CType';

/** `INT_MAX`, `SHRT_MIN` and the other integer limits. */
const LIMITS = new Map<string, { type: CType; value: bigint }>(
  SCALARS.filter(({ kind }) => kind !== 'float').flatMap(({ name, kind, size }) => {
    const prefix = name.toUpperCase().replace('SHORT', 'SHRT');
    const bound = 2n ** BigInt(size * 8 - Number(kind === 'signed'));
    const type = promoted(numericType(name));
    const least = kind === 'signed' ? [[`${prefix}_MIN`, { type, value: -bound }] as const] : [];
    return [[`${prefix}_MAX`, { type, value: bound - 1n }] as const, ...least];
  }),
);
const OTHER_CONSTANTS =
  /^((CLK?|M|FLT|DBL|HALF|FP|memory_(order|scope))_\w+|MAXFLOAT|HUGE_VALF?|INFINITY|NAN|CHAR_BIT|SCHAR_M..|__(OPENCL_(C_)?VERSION|func|FUNCTION|DATE|TIME)__)$/;

/**
 * A standard constant's type and value, where known. Undefined for any other name, which could be a driver's macro that
 * expands to anything.
 */
export function builtInConstant(name: string): { type: CType; value?: bigint } | undefined {
  if (name === 'true' || name === 'false' || name === 'NULL') return { type: INT, value: BigInt(name === 'true') };
  return LIMITS.get(name) ?? (OTHER_CONSTANTS.test(name) ? { type: UNKNOWN_TYPE } : undefined);
}

const FUNCTIONS = new RegExp(
  `^(${[
    'a?(cos|sin|tan)(h|pi)? atan2(pi)? cbrt ceil copysign erfc? exp(2|10|m1)? fabs fdim floor fma fmax fmin fmod fract',
    'frexp hypot ilogb ldexp [lt]gamma lgamma_r log(2|10|1p|b)? mad m(ax|in)mag modf nan nextafter pow[nr]? remainder',
    'remquo rint rootn round r?sqrt sincos trunc (half|native)_(cos|sin|tan|divide|recip|powr|r?sqrt|(exp|log)(2|10)?)',
    'abs(_diff)? (add|sub|mad)_sat r?hadd clamp c[lt]z (mad|mul)(_hi|24) max min rotate upsample popcount',
    'degrees radians mix (smooth)?step sign cross dot (fast_)?(distance|length|normalize) any all (bit)?select shuffle2?',
    'is((not)?equal|(greater|less)(equal)?|lessgreater|finite|inf|nan|normal|(un)?ordered) signbit',
    'barrier (read_|write_)?mem_fence wait_group_events (read|write)_image(f|h|i|ui) (work|sub)_group_\\w+',
    '(convert|as)_(u?(char|short|int|long)|half|float|double)\\d*(_sat)?(_rt.)?',
    'get_(work_dim|num_groups|group_id|(global|local)_(id|size|offset|linear_id)|image_(width|height|depth|dim))',
    'atom(ic)?_(add|sub|xchg|inc|dec|cmpxchg|min|max|and|or|xor)',
  ]
    .join('|')
    .replaceAll(' ', '|')})$`,
);

/** If a program also declares a function with such a name, some drivers hide the built-in and others overload it. */
export function isBuiltInFunction(name: string): boolean {
  return FUNCTIONS.test(name) || VECTOR_ACCESS.test(name);
}

/** What a built-in function does through one of its arguments. */
export interface PointerUse {
  /** The index of the pointer argument. */
  readonly argument: number;
  readonly reads: boolean;
  readonly writes: boolean;
  /** How many elements it touches; undefined if that is not a constant. */
  readonly count?: number;
  /** For `vload` and `vstore`, the index of the offset argument, which counts in steps of `stride` elements. */
  readonly index?: number;
  readonly stride?: number;
}

const VECTOR_ACCESS = /^v(load|store)(a?)(_half)?(2|3|4|8|16)?(_rt[ezpn])?$/;

/** How a built-in function uses its pointer arguments. Undefined if it is not known to take pointers. */
export function pointerUsesOf(name: string, argumentCount: number): PointerUse[] | undefined {
  const [, verb, isAligned, , width] = VECTOR_ACCESS.exec(name) ?? [];
  if (verb) {
    const [writes, count] = [verb === 'store', Number(width ?? 1)];
    const stride = isAligned && count === 3 ? 4 : count;
    return [{ argument: writes ? 2 : 1, index: writes ? 1 : 0, reads: !writes, writes, count, stride }];
  }
  if (/^(fract|frexp|lgamma_r|modf|remquo|sincos)$/.test(name))
    return [{ argument: argumentCount - 1, reads: false, writes: true, count: 1 }];
  if (/^atom(ic)?_(?!work_item_fence)/.test(name)) {
    const use = { argument: 0, reads: !/_(store|init)/.test(name), writes: !name.includes('_load'), count: 1 };
    return name.includes('compare_exchange') ? [use, { ...use, argument: 1 }] : [use];
  }
  if (/^async_work_group_(strided_)?copy$/.test(name)) {
    return [
      { argument: 0, reads: false, writes: true },
      { argument: 1, reads: true, writes: false },
    ];
  }
  // `prefetch` and `printf` take pointers but access no global memory: `%s` accepts only string literals.
  if (name !== 'prefetch' && name !== 'printf') return undefined;
  return Array.from({ length: argumentCount }, (_, argument) => ({ argument, reads: false, writes: false }));
}

/** A built-in function's result type. Only functions that indexes commonly use are covered; the rest are unknown. */
export function builtInResult(name: string, argumentTypes: readonly CType[], wordBytes: number): CType {
  if (/^get_(global_(id|size|offset)|local_(id|size)|num_groups|group_id)$/.test(name))
    return integerType(wordBytes, true);
  if (name === 'get_work_dim') return numericType('uint');
  const [first = UNKNOWN_TYPE, second = UNKNOWN_TYPE] = argumentTypes;
  const [, verb, , isHalf, width = ''] = VECTOR_ACCESS.exec(name) ?? [];
  const element = verb === 'load' ? pointeeOf(second) : undefined;
  let result = /^(?:convert|as)_([a-z]+\d*)(_sat)?(_rt.)?$/.exec(name)?.[1] ?? '';
  if (element?.kind === 'numeric') result = (isHalf ? 'float' : element.numeric.name) + width;
  if (NUMERIC_TYPES.has(result)) return numericType(result);
  // With arguments of mixed types, the front end does not work out which overload the compiler picks.
  const hasOneType = argumentTypes.every(
    (type) => type.kind === 'numeric' && first.kind === 'numeric' && type.numeric === first.numeric,
  );
  if (hasOneType && /^(min|max|clamp|mul24|mad24)$/.test(name)) return first;
  const scalar = name === 'abs' ? integerOf(first) : undefined;
  return scalar ? integerType(scalar.size, true) : UNKNOWN_TYPE;
}
