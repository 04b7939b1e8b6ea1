import { checkChoice, checkCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import type { CallOptions } from './Job';

/** Asks for one result for each row, or for each column, of a row-major matrix. */
export interface PerOptions {
  /** The length of a row. */
  readonly columns: number;
  readonly per: 'row' | 'column';
}

/** @internal */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
}

/** @internal Reads `length` elements as rows of `columns`. */
export function matrixOf(where: string, length: number, given: unknown): Matrix {
  const columns = checkCount(`${where}: columns`, given, 1);
  if (length % columns === 0) return { rows: length / columns, columns };
  const message = `${where}: ${length} elements are not whole rows of ${columns} columns. Check columns, or the array's length.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/** @internal The matrix and the direction that a call asks for, or undefined if it takes all `length` elements together. */
export function linesOf(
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
