import type { Argument } from '../../easycl/arguments/Argument';
import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { HostArray, TypedArray } from '../../layout/elements';
import { Struct } from '../../layout/struct';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { createArray } from '../../wrappers/create';
import { awaitJob, type CallOptions, type Job, type ReadyMadeOptions, runJob } from '../common/Job';
import { linesOf, type PerOptions } from '../common/matrix';
import type { Monoid } from '../common/monoid';
import {
  arrayBeside,
  type Beside,
  checkApart,
  type HeldBy,
  type Numbers,
  type Operand,
  operand,
} from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Lines } from './LineFold';

/** Asks for a reduction's results in a device buffer, so that the call does not wait. */
export interface OutOptions<Out extends CLBuffer = CLBuffer> extends Partial<PerOptions> {
  /** It has the results' type, and one element for each. The call returns it. */
  readonly out: Out;
}

type Wide = BigInt64Array | BigUint64Array;
type Elements<T> = T extends CLBuffer ? HeldBy<T> : T;
/** `Known`, or just `TypedArray` if the type of the input `T` does not say which numbers it holds. */
type IfKnown<T, Known> = TypedArray extends Elements<T> ? TypedArray : Extract<Known, TypedArray>;
/** A `bigint` for 64-bit integers, else a number. */
type Result<T> = T extends Wide | CLBuffer<BigInt64Array> | CLBuffer<BigUint64Array> ? bigint : number;
type Sums<T> = T extends Int8Array | Int16Array | Int32Array | BigInt64Array
  ? BigInt64Array
  : T extends Uint8Array | Uint8ClampedArray | Uint16Array | Uint32Array | BigUint64Array
    ? BigUint64Array
    : T extends Float64Array
      ? Float64Array
      : T extends readonly number[]
        ? Float64Array | Float32Array
        : Float32Array;
type Extremes<T> = T extends readonly number[]
  ? Float64Array
  : T extends Uint8Array | Uint8ClampedArray
    ? Uint8Array
    : T extends Int8Array | Int16Array | Int32Array | Uint16Array | Uint32Array | Wide | Float64Array
      ? T
      : Float32Array;

/** By the kind of reduction of `T`: its one result, and the array of its results for rows or columns. */
export interface ResultTypes<T> {
  sum: { one: Result<T>; many: IfKnown<T, Sums<Elements<T>>> };
  extreme: { one: Result<T>; many: IfKnown<T, Extremes<Elements<T>>> };
  index: { one: number; many: Int32Array };
}
type Kind = keyof ResultTypes<unknown>;

/** A ready-made reduction of one array. */
export interface Reducer<K extends Kind> {
  <Out extends CLBuffer>(cl: EasyCL, x: Numbers, options: ReadyMadeOptions & OutOptions<Out>): Out;
  <T extends Numbers>(cl: EasyCL, x: T, options: ReadyMadeOptions & PerOptions): Beside<T, ResultTypes<T>[K]['many']>;
  // No call picks this overload. It lets the function be a callback, where TypeScript reads an overload's `T` as `any`.
  <T extends never>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): T;
  <T extends Numbers>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): ResultTypes<T>[K]['one'];
  /** The same call without blocking. */
  async: {
    <Out extends CLBuffer>(cl: EasyCL, x: Numbers, options: ReadyMadeOptions & OutOptions<Out>): Promise<Out>;
    <T extends Numbers>(
      cl: EasyCL,
      x: T,
      options: ReadyMadeOptions & PerOptions,
    ): Promise<Beside<T, ResultTypes<T>[K]['many']>>;
    <T extends never>(cl: EasyCL, x: T, options?: OptionsOrIndex<ReadyMadeOptions>): Promise<T>;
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

/** @internal Where a call puts its results, when that is an array. */
export interface Results {
  readonly array: HostArray | CLBuffer;
  readonly output: Operand;
}

/** @internal The lines that a call folds, or undefined if it returns one value. With `out` alone, the range is one row. */
export function linesFor(where: string, options: ResultOptions, [start, end]: [number, number]): Lines | undefined {
  const matrix = linesOf(where, end, options);
  if (!matrix)
    return options.out === undefined ? undefined : { per: 'row', first: start, count: 1, length: end - start };
  const { per, rows, columns } = matrix;
  return per === 'row'
    ? { per, first: 0, count: rows, length: columns }
    : { per, first: 0, count: columns, length: rows };
}

function newArray(cl: EasyCL, type: Monoid['type'], count: number, like: unknown): HostArray | CLBuffer {
  if (type instanceof Struct) return like instanceof CLBuffer ? createArray(cl, type, count) : type.array(count);
  return arrayBeside(cl, like, type.scalar, (count * type.size) / type.scalar.size);
}

/** @internal Checks `out`, or makes an array: on the device if any of `values` is. `inputs` are those values, checked. */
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
  const held = (out as CLBuffer | undefined)?.region.element.scalar;
  const holdsHalves = !(type instanceof Struct) && type.scalar.name === 'half';
  if (holdsHalves && out === undefined && !('Float16Array' in globalThis)) {
    const message = `${where}: this runtime has no Float16Array for the results. Give an out of Uint16Array for their bits, or use float.`;
    throw new EasyCLError('UNSUPPORTED', message);
  }
  if (held && !(type instanceof Struct) && held !== type.scalar && !(holdsHalves && held.name === 'ushort')) {
    const message = `${where}: out holds ${held.name}, but the results are ${type.name}. Pass a buffer of ${type.scalar.arrayName}.`;
    throw new EasyCLError('ARGUMENT_TYPE', message);
  }
  const like = values.find((value) => value instanceof CLBuffer);
  const array = (out as CLBuffer | undefined) ?? newArray(cl, type, lines.count, like);
  const output = operand(where, cl, 'out', array, type, 'fill');
  if (output.length !== lines.count) {
    const message = `${where}: out has ${output.length} elements, but needs ${lines.count}, one for each result. Pass a buffer or a sub-buffer of that length.`;
    throw new EasyCLError('INVALID_SIZE', message);
  }
  for (const input of inputs) checkApart(where, input as Operand, output);
  return { array, output };
}

/** @internal A ready-made reduction of one array, from the job of a call. */
export function reducer<K extends Kind>(
  name: string,
  jobFor: (cl: EasyCL, x: Numbers, options: ReadyMadeOptions & ResultOptions) => Job<unknown>,
): Reducer<K> {
  type Call = [cl: EasyCL, x: Numbers, options?: OptionsOrIndex<ReadyMadeOptions>];
  const job = (...[cl, x, options = {}]: Call): Job<unknown> => jobFor(cl, x, withoutIndex(options));
  const call = Object.defineProperty((...values: Call) => runJob(job(...values)), 'name', { value: name });
  return Object.assign(call, { async: (...values: Call) => awaitJob(() => job(...values)) }) as Reducer<K>;
}
