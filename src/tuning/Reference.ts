import { createHash } from 'node:crypto';
import type { CLKernel } from '../easycl/CLProgram';
import { invalid } from '../errors/checks';
import { uint8ViewOf } from '../layout/bytes';
import { hostDataOf } from '../layout/elements';
import { isList } from '../layout/scalars';
import { NUMERIC_TYPES } from '../layout/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import { CLWrapper } from '../wrappers/CLWrapper';
import type { TuneOptions } from './types';

type Numbers = ArrayLike<number | bigint>;

export const DEFAULT_TOLERANCE = 1e-5;
/** A median is taken of about this many elements. */
const SAMPLES = 1000;

/** Flattens an array of vectors into one list of their components. */
function flatten(values: ArrayLike<unknown>): Numbers {
  return (isList(values[0]) ? Array.from(values, (row) => Array.from(row as Numbers)).flat() : values) as Numbers;
}

function valuesOf(output: unknown): Numbers {
  let values = output;
  if (output instanceof CLWrapper && !output.isOnDevice()) values = output.host;
  else if (output instanceof CLBuffer) values = output.read();
  if (!isList(values)) throw invalid('tune: each output', 'an array or a buffer of numbers', values);
  return flatten(values);
}

function copyOf(values: Numbers): Numbers {
  // A Buffer's own `slice` shares its memory.
  if (Buffer.isBuffer(values)) return Buffer.from(values);
  return ArrayBuffer.isView(values) ? (values as Uint8Array).slice() : Array.from(flatten(values));
}

/**
 * The typical magnitude of `values`: the largest one up to 1, or the median if that is more. Errors in smaller elements
 * are taken relative to this, because an element that is small through cancellation has as much absolute error as the
 * others.
 */
function scaleOf(values: Numbers): number {
  const magnitudes: number[] = [];
  const step = Math.ceil(values.length / SAMPLES);
  let largest = 0;
  for (let at = 0; at < values.length; at++) {
    const magnitude = Math.abs(Number(values[at]));
    if (!Number.isFinite(magnitude)) continue;
    largest = Math.max(largest, magnitude);
    if (at % step === 0) magnitudes.push(magnitude);
  }
  const median = magnitudes.sort((a, b) => a - b)[(magnitudes.length - 1) >> 1] ?? 0;
  return Math.max(median, Math.min(1, largest)) || 1;
}

const areIntegers = (values: Numbers): boolean =>
  Array.prototype.every.call(values, (value) => typeof value === 'bigint' || Number.isInteger(value));

function writesOnlyFloats({ parameters }: CLKernel): boolean {
  const kinds = parameters
    .filter(({ kind, mayWrite }) => mayWrite && kind !== 'local')
    .map(({ type }) => NUMERIC_TYPES.get(type ?? '')?.scalar.kind);
  return kinds.length > 0 && kinds.every((kind) => kind === 'float');
}

/** The right values of the outputs, and the comparison with them. */
export class Reference {
  private readonly expected: readonly Numbers[];
  private readonly scales: number[] = [];

  /** Calls `reference` if it is a function, which may compute into the outputs. So the values are copied. */
  constructor(private readonly options: TuneOptions) {
    const { reference, outputs } = options;
    const given: unknown = typeof reference === 'function' ? reference() : reference;
    if (!Array.isArray(given) || given.length !== outputs.length)
      throw invalid('tune: reference', `an array of ${outputs.length}, one for each output`, given);
    this.expected = given.map((values: Numbers | undefined, index) => {
      if (typeof values?.length !== 'number') throw invalid(`tune: reference ${index}`, 'an array', values);
      return copyOf(values);
    });
  }

  digest(): string {
    const hash = createHash('sha256');
    for (const values of this.expected) {
      hash.update(`${values.constructor.name} ${values.length};`);
      hash.update(ArrayBuffer.isView(values) ? uint8ViewOf(values) : Array.prototype.join.call(values));
    }
    return hash.digest('hex');
  }

  /**
   * Describes the first element in which the outputs differ from the reference, or returns undefined if they match.
   * `kernel` is the kernel that wrote them.
   */
  firstDifference(kernel?: CLKernel): string | undefined {
    const { outputs, tolerance = DEFAULT_TOLERANCE } = this.options;
    for (const [index, output] of outputs.entries()) {
      const actual = valuesOf(output);
      const expected = this.expected[index]!;
      if (expected.length !== actual.length)
        throw invalid(`tune: reference ${index}`, `an array of ${actual.length}, like its output`, expected);
      // A plain array has no element type, so infer it from the kernel's parameters and from the values.
      const isFloat = Array.isArray(actual)
        ? (kernel && writesOnlyFloats(kernel)) === true || !areIntegers(expected) || !areIntegers(actual)
        : hostDataOf('tune', actual)?.element.scalar?.kind === 'float';
      const scale = (this.scales[index] ??= scaleOf(expected));
      for (let at = 0; at < actual.length; at++) {
        const got = actual[at]!;
        const wanted = expected[at]!;
        // `==` lets a bigint equal a number, and `Object.is` lets NaN equal NaN.
        if (got == wanted || Object.is(got, wanted)) continue;
        const error = Math.abs(Number(got) - Number(wanted)) / Math.max(scale, Math.abs(Number(wanted)));
        // Written so that NaN counts as too large.
        if (!isFloat || !(error <= tolerance)) return `output ${index}, element ${at}: got ${got}, expected ${wanted}`;
      }
    }
    return undefined;
  }
}
