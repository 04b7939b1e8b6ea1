import { allocateBytes } from '../../layout/bytes';
import { hostDataOf } from '../../layout/elements';
import { dataViewOf, isList, readScalar, writeList, writeNumeric, writeScalar } from '../../layout/scalars';
import type { NumericType } from '../../layout/types';

/** A plain array converted for a kernel. */
export interface Converted {
  readonly bytes: Uint8Array;
  /** Puts the kernel's results into the plain array. */
  copyBack(): void;
}

/** A buffer of vectors may be given as one array for each vector, or as all their lanes in a row. */
export function convertPlainArray(values: unknown[], type: NumericType, isRead: boolean): Converted {
  const { scalar, width } = type;
  const isNested = width > 1 && isList(values[0]);
  const stride = isNested ? type.size : scalar.size;
  const { length } = values;
  const bytes = allocateBytes(length * stride);
  const view = dataViewOf(bytes);
  if (isRead) {
    writeList(values, length, (value, index) =>
      isNested ? writeNumeric(view, index * stride, type, value) : writeScalar(view, index * stride, scalar, value),
    );
  }
  // A long becomes a number if that loses nothing, unless the array already holds bigints.
  const keepsBigInts = typeof (isNested ? (values[0] as unknown[])[0] : values[0]) === 'bigint';
  const lane = (offset: number): number | bigint => {
    const value = readScalar(view, offset, scalar);
    return !keepsBigInts && Number.isSafeInteger(Number(value)) ? Number(value) : value;
  };
  if (!isNested) return { bytes, copyBack: () => fill(values, length, (index) => lane(index * stride)) };
  const copyBack = (): void => {
    const filled = new Set<unknown>();
    for (let index = 0; index < length; index++) {
      // A row that cannot take the results, or that stands in the array twice, gives way to a new one.
      if (filled.has(values[index]) || !canHold(values[index], type)) values[index] = [];
      const row = values[index] as unknown[];
      const read = Array.isArray(row) ? lane : (offset: number) => readScalar(view, offset, scalar);
      fill(row, width, (at) => read(index * stride + at * scalar.size));
      filled.add(row);
    }
  };
  return { bytes, copyBack };
}

function fill(target: unknown[], length: number, valueAt: (index: number) => unknown): void {
  for (let index = 0; index < length; index++) target[index] = valueAt(index);
}

/** Whether `row` can take a vector of `type` and lose nothing. */
function canHold(row: unknown, { scalar, width }: NumericType): boolean {
  if (!isList(row) || row.length !== width) return false;
  if (Array.isArray(row)) return !Object.isFrozen(row);
  const own = hostDataOf('A row', row)!.element.scalar!;
  if (own.kind === 'float') return own.size > scalar.size || own === scalar;
  return (
    scalar.kind !== 'float' && (own === scalar || (own.size < 8 && own.size > scalar.size && own.kind === 'signed'))
  );
}
