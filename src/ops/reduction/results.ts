import type { Argument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { HostArray, TypedArray } from '../../layout/elements';
import { Struct } from '../../layout/struct';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { createArray } from '../../wrappers/create';
import { awaitJob, type CallOptions, type Job, type ReadyMadeOptions, runJob } from '../common/Job';
import { readPerOptions, type PerOptions } from '../common/matrix';
import type { Monoid } from '../common/monoid';
import {
  createResultArray,
  type Beside,
  checkNoOverlap,
  type HeldBy,
  type Numbers,
  type Operand,
  operand,
} from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Lines } from './LineFold';

/**
 * Puts a reduction's results in a device buffer. If the inputs are on the device too, the call does not wait for them.
 */
export interface OutOptions<Out extends CLBuffer = CLBuffer> extends Partial<PerOptions> {
  /**
   * The buffer to fill, which the call returns. It needs the results' type and one element for each result, and must
   * not overlap an input.
   */
  readonly out: Out;
}

/** The typed arrays of 64-bit integers. */
type Wide = BigInt64Array | BigUint64Array;
/** The kind of host array that the input `T` is or holds. */
type Elements<T> = T extends CLBuffer ? HeldBy<T> : T;
/** `Known`, or just `TypedArray` if the type of the input `T` does not say which numbers it holds. */
type IfKnown<T, Known> = TypedArray extends Elements<T> ? TypedArray : Extract<Known, TypedArray>;
/** A `bigint` if the type `T` says that it holds 64-bit integers, and else a number. */
type Result<T> = T extends Wide | CLBuffer<BigInt64Array> | CLBuffer<BigUint64Array> ? bigint : number;
/** The array that holds sums of `T`'s elements. Integers widen to 64 bits, and halves to `float`. */
type Sums<T> = T extends Int8Array | Int16Array | Int32Array | BigInt64Array
  ? BigInt64Array
  : T extends Uint8Array | Uint8ClampedArray | Uint16Array | Uint32Array | BigUint64Array
    ? BigUint64Array
    : T extends Float64Array
      ? Float64Array
      : T extends readonly number[]
        ? Float64Array | Float32Array
        : Float32Array;
/** The array that holds minimums or maximums of `T`'s elements: the same type, except that halves widen to `float`. */
type Extremes<T> = T extends readonly number[]
  ? Float64Array
  : T extends Uint8Array | Uint8ClampedArray
    ? Uint8Array
    : T extends Int8Array | Int16Array | Int32Array | Uint16Array | Uint32Array | Wide | Float64Array
      ? T
      : Float32Array;

/**
 * The result types for the input `T`. `one` is a whole array's result, and `many` the array of results for rows or
 * columns.
 */
export interface ResultTypes<T> {
  /** For `sum` and `dot`. */
  sum: { one: Result<T>; many: IfKnown<T, Sums<Elements<T>>> };
  /** For `min` and `max`. */
  extreme: { one: Result<T>; many: IfKnown<T, Extremes<Elements<T>>> };
  /** For `argmin` and `argmax`. */
  index: { one: number; many: Int32Array };
}
/** The kinds of ready-made reduction, by their result types. */
type Kind = keyof ResultTypes<unknown>;

/** The type of `sum`, `min`, `max`, `argmin` and `argmax`. */
export interface Reducer<K extends Kind> {
  /**
   * Writes the sum, minimum, maximum or index, or one for each row or column, to the device buffer `out`, and returns
   * `out`. If `x` is a device buffer too, the call does not wait for the device.
   */
  <Out extends CLBuffer>(cl: EasyCL, x: Numbers, options: ReadyMadeOptions & OutOptions<Out>): Out;
  /**
   * The sum, minimum, maximum or index for each row or column of the matrix `x`: in a new `CLArray` if `x` is a device
   * buffer, and else in a typed array. Sums of integers are 64-bit, and indexes count within the row or column.
   */
  <T extends Numbers>(cl: EasyCL, x: T, options: ReadyMadeOptions & PerOptions): Beside<T, ResultTypes<T>[K]['many']>;
  // When an overloaded function is passed as a callback, TypeScript reads each overload's `T` as `any`.
  /** No call uses this overload. It lets the function be passed as a callback. */
  <T extends never>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): T;
  /**
   * Reduces `x` to one value. `sum` adds the elements, `min` and `max` give the smallest and the largest, and `argmin`
   * and `argmax` give the first index of that element, or -1 for no elements. NaN counts as both smallest and largest.
   * A sum, minimum or maximum of 64-bit integers is a `bigint`, even where the type of `x` does not say what it holds.
   */
  <T extends Numbers>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): ResultTypes<T>[K]['one'];
  /** The same reduction without blocking. Do not change a host array that you passed until the promise settles. */
  async: {
    /** Writes the results to the device buffer `out` without blocking. Resolves to `out` once it holds them. */
    <Out extends CLBuffer>(cl: EasyCL, x: Numbers, options: ReadyMadeOptions & OutOptions<Out>): Promise<Out>;
    /** Reduces each row or column without blocking. Resolves to a new array of the results. */
    <T extends Numbers>(
      cl: EasyCL,
      x: T,
      options: ReadyMadeOptions & PerOptions,
    ): Promise<Beside<T, ResultTypes<T>[K]['many']>>;
    /** No call uses this overload. It lets the function be passed as a callback. */
    <T extends never>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): Promise<T>;
    /**
     * Reduces `x` to one value without blocking. Do not change a host array that you passed until the promise settles.
     */
    <T extends Numbers>(
      cl: EasyCL,
      x: T,
      options?: OptionsOrIndex<ReadyMadeOptions>,
    ): Promise<ResultTypes<T>[K]['one']>;
  };
}

/** @internal */
export const RESULT_OPTIONS = ['columns', 'per', 'out'];
/** @internal */
export type ResultOptions = CallOptions & Partial<OutOptions>;

/** @internal The array that takes a call's results, and the same array as a checked operand. */
export interface Results {
  readonly array: HostArray | CLBuffer;
  readonly output: Operand;
}

/**
 * @internal The rows or columns to reduce, or undefined if the call returns one value. `out` without `per` makes the
 * range one row.
 */
export function linesFor(where: string, options: ResultOptions, [start, end]: [number, number]): Lines | undefined {
  const matrix = readPerOptions(where, end, options);
  if (!matrix)
    return options.out === undefined ? undefined : { per: 'row', first: start, count: 1, length: end - start };
  const { per, rows, columns } = matrix;
  return per === 'row'
    ? { per, first: 0, count: rows, length: columns }
    : { per, first: 0, count: columns, length: rows };
}

function newArray(cl: EasyCL, type: Monoid['type'], count: number, deviceInput: unknown): HostArray | CLBuffer {
  if (type instanceof Struct) return deviceInput instanceof CLBuffer ? createArray(cl, type, count) : type.array(count);
  return createResultArray(cl, deviceInput, type.scalar, (count * type.size) / type.scalar.size);
}

/**
 * @internal Checks `out`, or creates the result array, which is on the device if any of `values` is. `inputs` are the
 * checked `values`.
 */
export function resultsOf(
  where: string,
  cl: EasyCL,
  lines: Lines,
  type: Monoid['type'],
  out: unknown,
  values: readonly unknown[],
  inputs: readonly { readonly slot: Operand['slot']; readonly argument: Argument }[],
): Results {
  if (out !== undefined && !(out instanceof CLBuffer))
    throw invalid(`${where}: out`, 'a device buffer, such as one from cl.array()', out);
  const outScalar = (out as CLBuffer | undefined)?.region.element.scalar;
  const holdsHalves = !(type instanceof Struct) && type.scalar.name === 'half';
  if (holdsHalves && out === undefined && !('Float16Array' in globalThis)) {
    const message = `${where}: this runtime has no Float16Array for the results. Give an out of Uint16Array for their bits, or use float.`;
    throw new EasyCLError('UNSUPPORTED', message);
  }
  if (
    outScalar &&
    !(type instanceof Struct) &&
    outScalar !== type.scalar &&
    !(holdsHalves && outScalar.name === 'ushort')
  ) {
    const message = `${where}: out holds ${outScalar.name}, but the results are ${type.name}. Pass a buffer of ${type.scalar.arrayName}.`;
    throw new EasyCLError('ARGUMENT_TYPE', message);
  }
  const deviceInput = values.find((value) => value instanceof CLBuffer);
  const array = (out as CLBuffer | undefined) ?? newArray(cl, type, lines.count, deviceInput);
  const output = operand(where, cl, 'out', array, type, 'fill');
  if (output.length !== lines.count) {
    const message = `${where}: out has ${output.length} elements, but needs ${lines.count}, one for each result. Pass a buffer or a sub-buffer of that length.`;
    throw new EasyCLError('INVALID_SIZE', message);
  }
  for (const input of inputs) checkNoOverlap(where, input as Operand, output);
  return { array, output };
}

/** @internal Makes the public function, and its `async` form, from the function that creates a call's job. */
export function reducer<K extends Kind>(
  name: string,
  jobFor: (cl: EasyCL, x: Numbers, options: ReadyMadeOptions & ResultOptions) => Job<unknown>,
): Reducer<K> {
  type Call = [cl: EasyCL, x: Numbers, options?: OptionsOrIndex<ReadyMadeOptions>];
  const job = (...[cl, x, options = {}]: Call): Job<unknown> => jobFor(cl, x, withoutIndex(options));
  const call = Object.defineProperty((...values: Call) => runJob(job(...values)), 'name', { value: name });
  return Object.assign(call, { async: (...values: Call) => awaitJob(() => job(...values)) }) as Reducer<K>;
}
