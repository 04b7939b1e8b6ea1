import { allocateBytes } from '../../layout/bytes';
import { hostDataOf } from '../../layout/elements';
import { dataViewOf, fitsScalar, isList, readScalar, writeList, writeNumeric, writeScalar } from '../../layout/scalars';
import type { NumericType } from '../../layout/types';
import type { Direction } from '../../wrappers/storage/Region';

/**
 * A plain JavaScript array, converted to bytes for a kernel. Vectors may be given nested (one array per vector) or flat
 * (all components in a row); a "lane" is one component. Conversion can round, so a value whose bytes the kernel did not
 * change keeps its original JavaScript value.
 */
export class PlainArray {
  readonly bytes: Uint8Array;
  private readonly view: DataView;
  private readonly length: number;
  private readonly isNested: boolean;
  private readonly stride: number;
  /** For an output: the bytes and the original value of each lane before the launch. */
  private readonly before: { readonly bytes: Uint8Array; readonly values: unknown[] } | undefined;

  constructor(
    private readonly values: unknown[],
    private readonly type: NumericType,
    direction: Direction,
  ) {
    const { scalar, width } = type;
    this.isNested = width > 1 && isList(values[0]);
    this.stride = this.isNested ? type.size : scalar.size;
    this.length = values.length;
    this.bytes = allocateBytes(this.length * this.stride);
    this.view = dataViewOf(this.bytes);
    const { isNested, stride, view } = this;
    const lanes = direction === 'in' ? [] : this.lanes();
    if (direction === 'out') {
      // An output may hold anything, such as the holes of `new Array(n)`. The kernel sees those as zeros.
      for (let at = 0; at < lanes.length; at++)
        if (fitsScalar(scalar, lanes[at])) writeScalar(view, this.offsetOf(at), scalar, lanes[at]);
        else lanes[at] = undefined;
    } else {
      writeList(values, this.length, (value, index) =>
        isNested ? writeNumeric(view, index * stride, type, value) : writeScalar(view, index * stride, scalar, value),
      );
    }
    if (direction !== 'in') this.before = { bytes: this.bytes.slice(), values: lanes };
  }

  /** Puts the kernel's results into the plain array. With `isFilled`, the kernel is known to have written every value. */
  copyBack(isFilled: boolean): void {
    const { values, length, type, view } = this;
    const { scalar, width } = type;
    const before = this.before!;
    // A long becomes a number if that loses nothing, unless the array already holds bigints.
    const keepsBigInts = typeof (this.isNested ? (values[0] as unknown[])[0] : values[0]) === 'bigint';
    const valueAt = (lane: number, isPlainArray: boolean): unknown => {
      if (!isFilled && before.values[lane] !== undefined && this.isUnchanged(lane)) return before.values[lane];
      const value = readScalar(view, this.offsetOf(lane), scalar);
      return isPlainArray && !keepsBigInts && Number.isSafeInteger(Number(value)) ? Number(value) : value;
    };
    if (!this.isNested) {
      for (let index = 0; index < length; index++) values[index] = valueAt(index, true);
      return;
    }
    const usedRows = new Set<unknown>();
    for (let index = 0; index < length; index++) {
      // Replace a row that cannot hold the results, or that appears twice in the array.
      if (usedRows.has(values[index]) || !canHold(values[index], type)) values[index] = [];
      const row = values[index] as unknown[];
      for (let at = 0; at < width; at++) row[at] = valueAt(index * width + at, Array.isArray(row));
      usedRows.add(row);
    }
  }

  private lanes(): unknown[] {
    const { values, length, type } = this;
    if (!this.isNested) return values.slice();
    return Array.from({ length: length * type.width }, (_, lane) => {
      const row = values[Math.floor(lane / type.width)];
      return isList(row) ? row[lane % type.width] : undefined;
    });
  }

  private offsetOf(lane: number): number {
    const { scalar, width } = this.type;
    return this.isNested ? Math.floor(lane / width) * this.stride + (lane % width) * scalar.size : lane * scalar.size;
  }

  private isUnchanged(lane: number): boolean {
    const start = this.offsetOf(lane);
    for (let at = start; at < start + this.type.scalar.size; at++)
      if (this.bytes[at] !== this.before!.bytes[at]) return false;
    return true;
  }
}

/** Whether `row` can store a vector of `type` without losing precision. */
function canHold(row: unknown, { scalar, width }: NumericType): boolean {
  if (!isList(row) || row.length !== width) return false;
  if (Array.isArray(row)) return !Object.isFrozen(row);
  const rowScalar = hostDataOf('A row', row)!.element.scalar!;
  if (rowScalar.kind === 'float') return rowScalar.size > scalar.size || rowScalar === scalar;
  return (
    scalar.kind !== 'float' &&
    (rowScalar === scalar || (rowScalar.size < 8 && rowScalar.size > scalar.size && rowScalar.kind === 'signed'))
  );
}
