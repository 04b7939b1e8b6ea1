// Gets the layout of a parameter's type from the compiler. Drivers report such a type only by its declared name, such
// as `Pair`, with no size. This file writes OpenCL C that makes the compiler reveal more, in two ways. Neither runs a
// kernel.
//
// - Static assertions confirm the layout that the front end computed. They are appended to the program's ordinary
//   build, and add no code to it.
// - A probe measures a type that the front end could not lay out. It needs a build of its own. Each of its empty
//   kernels holds one digit of the answer in its `reqd_work_group_size`, which the driver reports.

import { NUMERIC_TYPES, SCALARS } from '../../layout/types';
import { WRONG_GUESS_MACRO } from '../preprocess/DriverMacros';
import { alignmentOf, sizeOf } from '../syntax/CType';
import type { ParsedUnit } from '../syntax/tree';

export interface TypeLayout {
  /** The built-in type that the name stands for, such as `uint` or `sampler_t`. Undefined for a struct or a union. */
  readonly resolved: string | undefined;
  readonly size: number;
  readonly alignment: number;
}

/** Layouts by type name. */
export type TypeLayouts = ReadonlyMap<string, TypeLayout>;

/**
 * Puts an `#undef` of each of its names before `code`. Its type names are already macro-expanded, and must not expand
 * again.
 */
function withoutMacros(code: string): string {
  const names = new Set(code.replace(/^#.*/gm, '').match(/\b(?!__)[A-Za-z_]\w*/g));
  names.delete('bool');
  return [...names].map((name) => `#undef ${name}\n`).join('') + code;
}

/** The front end's layouts of the structs, unions and enums that a unit's kernels take. */
export function expectedLayouts({ parameterTypes }: ParsedUnit): TypeLayouts {
  const layouts = new Map<string, TypeLayout>();
  for (const [name, type] of parameterTypes) {
    const resolved = type.kind === 'numeric' && type.isEnum ? type.numeric.name : undefined;
    const size = sizeOf(type);
    const alignment = alignmentOf(type);
    // An anonymous type, named like `struct {...}`, cannot be spelled in an assertion.
    const isCheckable = (resolved !== undefined || type.kind === 'composite') && !name.includes('{');
    if (isCheckable && size !== undefined && alignment !== undefined) layouts.set(name, { resolved, size, alignment });
  }
  return layouts;
}

/**
 * Text to append to a program, which compiles only if the compiler agrees with `layouts`. It is skipped after a wrong
 * guess about the driver's macros, since the front end and the compiler have then seen different code.
 */
export function layoutAssertions(layouts: TypeLayouts): string {
  if (layouts.size === 0) return '';
  const assertions = [...layouts].map(([name, { resolved, size, alignment }]) => {
    const sameType = resolved ? ` && __builtin_types_compatible_p(${name}, ${resolved})` : '';
    return `_Static_assert(sizeof(${name}) == ${size} && __alignof__(${name}) == ${alignment}${sameType}, "");\n`;
  });
  const noWarnings = '#pragma clang diagnostic ignored "-Weverything"\n';
  return `${noWarnings}#ifndef ${WRONG_GUESS_MACRO}\n${withoutMacros(assertions.join(''))}#endif\n`;
}

/** A type that a probed name may stand for, and the `#if` condition under which the compiler has that type. */
interface Candidate {
  readonly spelling: string;
  readonly resolved: string;
  readonly condition: string;
}

const CONDITIONS: Record<string, string> = {
  double: 'defined(cl_khr_fp64)',
  half: 'defined(cl_khr_fp16)',
  sampler_t: '__OPENCL_C_VERSION__ < 300 || defined(__opencl_c_images)',
};

function candidates(): Candidate[] {
  const numeric = [...NUMERIC_TYPES.values()].flatMap(({ name, scalar }) => {
    const condition = name === 'half' ? '1' : (CONDITIONS[scalar.name] ?? '1');
    // An array of a type, as in `global float (*rows)[4]`, is filled like a buffer of that type.
    return [name, `${name}[]`].map((spelling) => ({ spelling, resolved: name, condition }));
  });
  const atomics = SCALARS.filter(({ size }) => size === 4).map(({ name }) => ({
    spelling: `atomic_${name}`,
    resolved: name,
    condition: '__OPENCL_C_VERSION__ >= 200',
  }));
  const others = Object.entries({ 'signed char': 'char', bool: 'uchar', sampler_t: 'sampler_t' }).map(
    ([spelling, resolved]) => ({ spelling, resolved, condition: CONDITIONS[spelling] ?? '1' }),
  );
  return [...numeric, ...atomics, ...others];
}

/**
 * The base of a probe's digits. A compiler may refuse or truncate a work-group size that its device cannot run, and any
 * GPU runs work-groups of 64.
 */
const BASE = 64;
/**
 * How many digits a probe gives for each quantity. `candidate` is the matching type's number from 1, or 0 if none
 * matches.
 */
const DIGITS = { candidate: 2, log2Alignment: 1, size: 6 };
type Quantity = keyof typeof DIGITS;

const digitKernels = (typeIndex: number, quantity: Quantity): string[] =>
  Array.from({ length: DIGITS[quantity] }, (_, place) => `easycl_probe_${typeIndex}_${quantity}_${place}`);

/** The text to append to a program to measure `typeNames`. */
export function probeSource(typeNames: readonly string[]): string {
  const probes = typeNames.map((typeName, index) => {
    const [type, candidate] = [`easycl_type_${index}`, `easycl_candidate_${index}`];
    const tests = candidates().map(
      ({ spelling, condition }, at) =>
        `#if ${condition}\n__builtin_types_compatible_p(${type}, ${spelling}) ? ${at + 1} :\n#endif\n`,
    );
    const values = { candidate, log2Alignment: `__builtin_ctz(__alignof__(${type}))`, size: `sizeof(${type})` };
    const kernels = (Object.keys(values) as Quantity[]).flatMap((quantity) =>
      digitKernels(index, quantity).map((kernel, place) => {
        const digit = `${values[quantity]} / ${BASE ** place} % ${BASE}`;
        return `__kernel __attribute__((reqd_work_group_size(1 + ${digit}, 1, 1))) void ${kernel}(void) {}\n`;
      }),
    );
    return `typedef __typeof__(${typeName}) ${type};\nenum { ${candidate} =\n${tests.join('')}0 };\n${kernels.join('')}`;
  });
  return `\n${withoutMacros(probes.join(''))}`;
}

/**
 * Decodes a built probe's answer for the type at `typeIndex`. `requiredSizeOf` gives a kernel's required work-group
 * size on the first axis. Returns undefined if the driver does not report those.
 */
export function readProbe(
  typeIndex: number,
  requiredSizeOf: (kernel: string) => number | undefined,
): TypeLayout | undefined {
  const read = (quantity: Quantity): number =>
    digitKernels(typeIndex, quantity).reduceRight(
      (high, kernel) => high * BASE + (requiredSizeOf(kernel) ?? NaN) - 1,
      0,
    );
  const [candidate, log2Alignment, size] = [read('candidate'), read('log2Alignment'), read('size')];
  if (Number.isNaN(candidate + log2Alignment + size)) return undefined;
  return { resolved: candidates()[candidate - 1]?.resolved, size, alignment: 2 ** log2Alignment };
}
