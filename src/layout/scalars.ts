import { describe, withArticle } from '../errors/checks';
import { Mismatch } from '../errors/Mismatch';
import { halfToNumber, numberToHalf } from './half';
import type { NumericType, Scalar } from './types';

/**
 * A JavaScript value for an OpenCL C scalar. Floating-point types take a `number`. Integer types take a whole `number`,
 * a `bigint`, or a `boolean` as 0 or 1.
 */
export type ScalarValue = number | bigint | boolean;

/** The smallest magnitude that rounds to infinity as a `half`. */
const HALF_OVERFLOW = 65520;

function overflows(size: number, value: number): boolean {
  if (!Number.isFinite(value)) return false;
  return size === 4 ? !Number.isFinite(Math.fround(value)) : size === 2 && Math.abs(value) >= HALF_OVERFLOW;
}

function toFloat({ name, size }: Scalar, value: unknown): number {
  if (typeof value !== 'number') throw new Mismatch('ARGUMENT_TYPE', describe(value), 'Pass a number.');
  if (!overflows(size, value)) return value;
  const largest = size === 4 ? '3.4028235e38' : '65504';
  throw new Mismatch('OUT_OF_RANGE', describe(value), `The largest ${name} is ${largest}; use a wider type.`);
}

function toInteger({ name, size, kind, bound }: Scalar, given: unknown): number | bigint {
  const value = typeof given === 'boolean' ? Number(given) : given;
  if (typeof value !== 'number' && typeof value !== 'bigint') {
    throw new Mismatch('ARGUMENT_TYPE', describe(given), 'Pass a whole number.');
  }
  if (typeof value === 'number' && !Number.isInteger(value)) {
    throw new Mismatch('OUT_OF_RANGE', describe(value), `Pass a whole number for ${withArticle(name)}, or use float.`);
  }

  if (value >= bound || value < (kind === 'signed' ? -bound : 0)) {
    const range = `${kind === 'signed' ? -BigInt(bound) : 0} to ${BigInt(bound) - 1n}`;
    throw new Mismatch('OUT_OF_RANGE', describe(value), `Pass a value from ${range} for ${withArticle(name)}.`);
  }
  if (size < 8) return Number(value);
  if (typeof value === 'number' && !Number.isSafeInteger(value)) {
    throw new Mismatch('OUT_OF_RANGE', describe(value), 'A number this large has lost digits; pass a bigint.');
  }
  return BigInt(value);
}

/** Whether `toScalar` accepts the value. Much faster than catching its error. */
export function fitsScalar({ kind, size, bound }: Scalar, value: unknown): boolean {
  if (kind === 'float') return typeof value === 'number' && !overflows(size, value);
  const isWhole = Number.isSafeInteger(value) || typeof value === 'bigint' || typeof value === 'boolean';
  return isWhole && (value as number) < bound && (value as number) >= (kind === 'signed' ? -bound : 0);
}

/** Converts a value to the `number` or `bigint` that the scalar's typed array takes. Throws if it does not fit. */
export function toScalar(scalar: Scalar, value: unknown): number | bigint {
  return scalar.kind === 'float' ? toFloat(scalar, value) : toInteger(scalar, value);
}

export function writeScalar(target: DataView, offset: number, scalar: Scalar, given: unknown): void {
  const value = toScalar(scalar, given);
  const { size, kind } = scalar;
  if (typeof value === 'bigint') target.setBigUint64(offset, value, true);
  else if (size === 8) target.setFloat64(offset, value, true);
  else if (size === 4 && kind === 'float') target.setFloat32(offset, value, true);
  else if (size === 4) target.setUint32(offset, value, true);
  else if (size === 2) target.setUint16(offset, kind === 'float' ? numberToHalf(value) : value, true);
  else target.setUint8(offset, value);
}

export function readScalar(source: DataView, offset: number, { name, arrayName }: Scalar): number | bigint {
  if (name === 'half') return halfToNumber(source.getUint16(offset, true));
  const getter = `get${arrayName.slice(0, -'Array'.length)}` as 'getInt32' | 'getBigInt64';
  return source[getter](offset, true);
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** Calls `write` for each item of `values`, which must have exactly `length`. An error gets the item's index added. */
export function writeList(values: unknown, length: number, write: (value: unknown, index: number) => void): void {
  if (!isList(values) || values.length !== length) {
    throw new Mismatch('ARGUMENT_TYPE', describe(values), `Pass an array of ${length}.`);
  }
  let index = 0;
  try {
    for (; index < length; index++) write(values[index], index);
  } catch (error) {
    throw Mismatch.within(`[${index}]`, error);
  }
}

/** Writes a scalar, or a vector from an array. */
export function writeNumeric(target: DataView, offset: number, { scalar, width }: NumericType, value: unknown): void {
  if (width === 1) writeScalar(target, offset, scalar, value);
  else writeList(value, width, (lane, index) => writeScalar(target, offset + index * scalar.size, scalar, lane));
}

export function readNumeric(source: DataView, offset: number, { scalar, width }: NumericType): unknown {
  if (width === 1) return readScalar(source, offset, scalar);
  return Array.from({ length: width }, (_, lane) => readScalar(source, offset + lane * scalar.size, scalar));
}

export function dataViewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
