import type { EasyCL } from '../../easycl/EasyCL';
import { checkCount, checkOptions, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { TypedArray } from '../../layout/elements';
import type { CLArray } from '../../wrappers/CLArray';
import { CLBuffer } from '../../wrappers/CLBuffer';
import { checkCountable } from '../common/countable';
import { awaitJob, checkCall, type Job, rangeOf, type ReadyMadeOptions, runJob } from '../common/Job';
import { linesOf, type PerOptions } from '../common/matrix';
import {
  arrayBeside,
  type Beside,
  checkApart,
  exactScalarOf,
  type Numbers,
  operand,
  type UntypedBuffer,
} from '../common/operands';
import { type OptionsOrIndex, withoutIndex } from '../common/optionsOrIndex';
import type { Pass } from '../common/Pass';
import { UINT } from './RadixSort';
import { Selection } from './Selection';

/** The `k` largest or smallest elements, and where they are. */
export interface TopK<T> {
  readonly values: T extends CLBuffer<infer A> ? CLArray<A> : T extends TypedArray ? T : Float32Array | Float64Array;
  readonly indices: Beside<T, Uint32Array>;
}

/** With `per`, the results are matrices: `k` columns for `'row'`, and `k` rows for `'column'`. Indices count along the row or column. */
export interface TopKOptions extends ReadyMadeOptions, Partial<PerOptions> {
  /** The smallest elements, smallest first. NaN still counts as largest. */
  readonly smallest?: boolean;
}

/** Device buffers that take the results of `topK`, which then does not wait. */
export interface TopKBuffers {
  readonly values: CLBuffer<TypedArray> | UntypedBuffer;
  readonly indices: CLBuffer<Uint32Array> | UntypedBuffer;
}

type Options = TopKOptions & { readonly out?: TopKBuffers };
const name = 'topK';

function checkOut(out: TopKBuffers): TopKBuffers {
  if (out instanceof CLBuffer || ArrayBuffer.isView(out))
    throw invalid(`${name}: out`, '{ values, indices }, two device buffers', out);
  checkOptions(`${name}: out`, out, ['values', 'indices']);
  for (const field of ['values', 'indices'] as const)
    if (!(out[field] instanceof CLBuffer)) throw invalid(`${name}: out.${field}`, 'a device buffer', out[field]);
  return out;
}

function topKJob(cl: EasyCL, given: Numbers, most: number, options: Options): Job<unknown> {
  checkCount(`${name}: k`, most);
  const shape = checkCall(name, cl, options, ['smallest', 'columns', 'per', 'out']);
  const { smallest = false, out } = options;
  if (typeof smallest !== 'boolean') throw invalid(`${name}: smallest`, 'true or false', smallest);
  const scalar = exactScalarOf(name, cl, 'x', given);
  const x = operand(name, cl, 'x', given, scalar, 'read');
  const [first, end] = rangeOf(name, options, x.length);
  checkCountable(name, end);
  const { rows, columns, per } = linesOf(name, x.length, options) ?? { rows: 1, columns: end - first, per: 'row' };
  const [lines, length] = per === 'row' ? [rows, columns] : [columns, rows];
  const k = Math.min(most, length);

  const result =
    out === undefined
      ? { values: arrayBeside(cl, given, scalar, lines * k), indices: arrayBeside(cl, given, UINT, lines * k) }
      : checkOut(out);
  const values = operand(name, cl, 'out.values', result.values, scalar, 'fill');
  const indices = operand(name, cl, 'out.indices', result.indices, UINT, 'fill');
  for (const each of [values, indices]) {
    if (each.length !== lines * k) {
      const message = `${name}: ${each.slot.parameter.name} has ${each.length} elements, but there are ${lines * k} results. Pass a buffer of that length.`;
      throw new EasyCLError('INVALID_SIZE', message);
    }
    checkApart(name, x, each);
  }
  checkApart(name, values, indices);

  const isColumns = per === 'column' && lines > 1;
  const selection = new Selection(cl, name, shape, scalar, { first, lines, length, isColumns, k, smallest });
  const run = (pass: Pass): (() => unknown) => {
    if (lines * k > 0) selection.run(pass, ...pass.place(x, values, indices));
    return () => result;
  };
  const operands = [x, values, indices];
  return { cl, name, options, arguments: operands.map(({ argument }) => argument), programs: selection.programs, run };
}

/** The `k` largest elements, or all if there are fewer: largest first, and earlier first among equals. NaN counts as largest. */
export function topK<Out extends TopKBuffers>(
  cl: EasyCL,
  x: Numbers,
  k: number,
  options: TopKOptions & { readonly out: Out },
): Out;
export function topK<T extends Numbers>(cl: EasyCL, x: T, k: number, options?: OptionsOrIndex<TopKOptions>): TopK<T>;
export function topK(cl: EasyCL, x: Numbers, k: number, options: OptionsOrIndex<Options> = {}): unknown {
  return runJob(topKJob(cl, x, k, withoutIndex(options)));
}
topK.async = ((cl: EasyCL, x: Numbers, k: number, options: OptionsOrIndex<Options> = {}) =>
  awaitJob(() => topKJob(cl, x, k, withoutIndex(options)))) as {
  <Out extends TopKBuffers>(
    cl: EasyCL,
    x: Numbers,
    k: number,
    options: TopKOptions & { readonly out: Out },
  ): Promise<Out>;
  <T extends Numbers>(cl: EasyCL, x: T, k: number, options?: OptionsOrIndex<TopKOptions>): Promise<TopK<T>>;
};
