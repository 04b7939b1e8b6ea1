import { checkChoice, checkCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { CallOptions } from './Job';

/**
 * Treats the array as a row-major matrix, and asks for one result for each row or column. It cannot be combined with
 * `range`.
 */
export interface PerOptions {
  /** The number of elements in a row. The array's length must be a multiple of it. */
  readonly columns: number;
  /** `'row'` gives one result for each row, and `'column'` one for each column. */
  readonly per: 'row' | 'column';
}

/** @internal */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
}

/** @internal The dimensions of a matrix of `length` elements. `given` is the unchecked `columns` option. */
export function matrixOf(where: string, length: number, given: unknown): Matrix {
  const columns = checkCount(`${where}: columns`, given, 1);
  if (length % columns === 0) return { rows: length / columns, columns };
  const message = `${where}: ${length} elements are not whole rows of ${columns} columns. Check columns, or the array's length.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/** @internal Checks the options `columns` and `per`. Returns undefined if the call has neither. */
export function readPerOptions(
  where: string,
  length: number,
  { columns, per, range }: Partial<PerOptions> & CallOptions,
): (Matrix & Pick<PerOptions, 'per'>) | undefined {
  if (columns === undefined && per === undefined) return undefined;
  if (columns === undefined || per === undefined)
    throw new EasyCLError(
      'INVALID_VALUE',
      `${where}: give columns and per together, as in { columns: 10, per: 'row' }.`,
    );
  if (range !== undefined)
    throw new EasyCLError('INVALID_VALUE', `${where}: range cannot go with per. Pass a sub-buffer or a subarray.`);
  return { ...matrixOf(where, length, columns), per: checkChoice(`${where}: per`, per, ['row', 'column']) };
}
