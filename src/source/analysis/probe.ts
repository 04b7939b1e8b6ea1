import { NUMERIC_TYPES, SCALARS } from '../../layout/types';

/**
 * Drivers report a parameter's type by the name that it was declared with. A probe is a kernel, added to the program,
 * that has the compiler say what such names stand for.
 */

export const PROBE_KERNEL = 'easycl_probe';
/** The number of `uint`s that the probe writes for each type. */
export const PROBE_FIELDS = 3;

export interface ProbedType {
  /** A name from the table of types, `sampler_t`, or undefined for a struct or a union. */
  readonly resolved: string | undefined;
  readonly size: number;
  readonly alignment: number;
}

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

/** The text to append to a program. */
export function probeSource(typeNames: readonly string[]): string {
  const tests = candidates().map(
    ({ spelling, condition }, index) =>
      `#if ${condition}\n if (__builtin_types_compatible_p(easycl_t, ${spelling})) easycl_found = ${index + 1};\n#endif\n`,
  );
  const blocks = typeNames.map((typeName, index) => {
    const at = index * PROBE_FIELDS;
    return `{ typedef __typeof__(${typeName}) easycl_t; uint easycl_found = 0;\n${tests.join('')}
      easycl_out[${at}] = easycl_found; easycl_out[${at + 1}] = sizeof(easycl_t); easycl_out[${at + 2}] = __alignof__(easycl_t); }\n`;
  });
  const kernel = `__kernel void ${PROBE_KERNEL}(__global uint *easycl_out) {\n${blocks.join('')}}\n`;
  // The names are the compiler's, after expansion. A macro defined later in the program must not change them.
  const names = new Set(kernel.replace(/^#.*/gm, '').match(/\b[A-Za-z]\w*/g));
  names.delete('bool');
  return `\n${[...names].map((name) => `#undef ${name}\n`).join('')}${kernel}`;
}

export function readProbe(answers: Uint32Array, index: number): ProbedType {
  const [found, size, alignment] = answers.subarray(index * PROBE_FIELDS);
  return { resolved: candidates()[found! - 1]?.resolved, size: size!, alignment: alignment! };
}
