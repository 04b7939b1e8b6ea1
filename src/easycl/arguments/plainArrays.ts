import { allocateBytes } from '../../layout/bytes';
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
  const vector = (offset: number): unknown => Array.from({ length: width }, (_, at) => lane(offset + at * scalar.size));
  return {
    bytes,
    copyBack: () => {
      for (let index = 0; index < length; index++) values[index] = (isNested ? vector : lane)(index * stride);
    },
  };
}
