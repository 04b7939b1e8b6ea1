import { types } from 'node:util';
import { describe, invalid } from '../errors/checks';
import { withMismatchLocation, Mismatch } from '../errors/Mismatch';
import { allocateBytes, detachedError, isDetached, uint8ViewOf } from './bytes';
import { arrayLayout, type Layout, numericLayout, writeValue } from './composites';
import { dataViewOf, isList, type ScalarValue } from './scalars';
import { Struct, StructArray, type StructInput, type StructValue } from './struct';
import { NUMERIC_TYPES, type Scalar, SCALARS } from './types';

/** Any typed array, `Float16Array` included. */
export interface TypedArray extends ArrayBufferView {
  /** The size of one element in bytes. */
  readonly BYTES_PER_ELEMENT: number;
  /** The number of elements. */
  readonly length: number;
  /** The element at an index: a `bigint` in an array of 64-bit integers, otherwise a `number`. */
  [index: number]: number | bigint;
}

/** The typed array that holds each OpenCL C scalar type. */
export interface ScalarArrays {
  /** Signed 8-bit integers. */
  char: Int8Array;
  /** Unsigned 8-bit integers. */
  uchar: Uint8Array;
  /** Signed 16-bit integers. */
  short: Int16Array;
  /** Unsigned 16-bit integers. */
  ushort: Uint16Array;
  /** Signed 32-bit integers. */
  int: Int32Array;
  /** Unsigned 32-bit integers. */
  uint: Uint32Array;
  /** Signed 64-bit integers. */
  long: BigInt64Array;
  /** Unsigned 64-bit integers. */
  ulong: BigUint64Array;
  /** 16-bit floats: a `Float16Array` where the runtime has one, or their bits in a `Uint16Array`. */
  half: TypedArray;
  /** 32-bit floats. */
  float: Float32Array;
  /** 64-bit floats. */
  double: Float64Array;
}

/** An array in host memory whose elements have an OpenCL C type: a typed array or a {@link StructArray}. */
export type HostArray = TypedArray | StructArray;
/** Bytes with no element type, which a pointer of any type accepts. A Node `Buffer` is treated as raw bytes too. */
export type RawBytes = ArrayBufferLike | DataView;

/** A typed array's constructor, such as `Float32Array`. */
export interface TypedArrayType<T extends TypedArray = TypedArray> {
  /** Tells TypeScript which kind of array the constructor makes. */
  readonly prototype: T;
  /** The size of one element in bytes. */
  readonly BYTES_PER_ELEMENT: number;
}

/** The JavaScript value that one element of the array type `T` reads as. */
export type ElementOf<T> = T extends StructArray<infer F> ? StructValue<F> : T extends TypedArray ? T[number] : never;
/** The JavaScript values that one element of the array type `T` can be set from. */
export type ElementInput<T> = T extends StructArray<infer F> ? StructInput<F> : ScalarValue;

/** @internal The element type of an array or a buffer. */
export interface Element {
  /** The kind of array, for messages. */
  readonly name: string;
  readonly size: number;
  readonly layout: Layout;
  readonly scalar?: Scalar;
  readonly struct?: Struct;
  /** Whether the bytes may stand for any type. */
  readonly isRaw?: true;
  /** An array of this type over the same memory. */
  over(bytes: ArrayBufferView): HostArray;
}

/** @internal */
export interface HostData {
  readonly element: Element;
  readonly bytes: ArrayBufferView;
}

type Constructor = new (buffer: ArrayBufferLike, offset: number, length: number) => TypedArray;

const layoutOf = (scalar: Scalar): Layout => numericLayout(NUMERIC_TYPES.get(scalar.name)!);
const UCHAR = NUMERIC_TYPES.get('uchar')!.scalar;

function typedElement(name: string, scalar: Scalar): [string, Element] {
  const over = ({ buffer, byteOffset, byteLength }: ArrayBufferView): TypedArray =>
    new (globalThis as unknown as Record<string, Constructor>)[name]!(buffer, byteOffset, byteLength / scalar.size);
  return [name, { name, size: scalar.size, layout: layoutOf(scalar), scalar, over }];
}

/** Keyed by name rather than constructor, to recognise arrays from another realm, such as a test runner's sandbox. */
const ELEMENTS_BY_ARRAY_NAME = new Map([
  ...SCALARS.map((scalar) => typedElement(scalar.arrayName, scalar)),
  typedElement('Uint8ClampedArray', UCHAR),
]);

const RAW: Element = {
  name: 'raw bytes',
  isRaw: true,
  size: 1,
  layout: layoutOf(UCHAR),
  over: ({ buffer, byteOffset, byteLength }) => Buffer.from(buffer, byteOffset, byteLength),
};

/** A Node `Buffer` is raw bytes too, but counts as `uchar` where an element type is needed. */
const NODE_BUFFER: Element = { ...RAW, scalar: UCHAR };

const structElements = new WeakMap<Struct, Element>();

function structElement(struct: Struct): Element {
  let element = structElements.get(struct);
  if (!element) {
    const { size, layout } = struct;
    const over = (bytes: ArrayBufferView): StructArray => new StructArray(struct, uint8ViewOf(bytes));
    element = { name: 'StructArray', size, layout, struct, over };
    structElements.set(struct, element);
  }
  return element;
}

/** @internal */
export function elementOfScalar(scalar: Scalar): Element {
  return ELEMENTS_BY_ARRAY_NAME.get(scalar.name === 'half' ? 'Uint16Array' : scalar.arrayName)!;
}

/** @internal The element type that a typed array's constructor or a struct stands for. */
export function elementOfType(where: string, type: unknown): Element {
  if (type instanceof Struct) return structElement(type as Struct);
  const element = typeof type === 'function' ? ELEMENTS_BY_ARRAY_NAME.get(type.name) : undefined;
  if (element) return element;
  throw invalid(`${where}: the type`, "a typed array's constructor, such as Float32Array, or a struct", type);
}

/**
 * @internal The bytes and element type of a host array or of raw bytes; undefined for any other value. Throws if
 * detached.
 */
export function hostDataOf(where: string, value: unknown): HostData | undefined {
  if (value instanceof StructArray) {
    return { element: structElement(value.struct as Struct), bytes: hostDataOf(where, value.bytes)!.bytes };
  }
  const isView = ArrayBuffer.isView(value);
  if (!isView && !types.isAnyArrayBuffer(value)) return undefined;
  if (isDetached(value)) throw detachedError(where);
  if (!isView) return { element: RAW, bytes: new DataView(value) };
  const typed = ELEMENTS_BY_ARRAY_NAME.get((value as Uint8Array)[Symbol.toStringTag]);
  return { element: Buffer.isBuffer(value) ? NODE_BUFFER : (typed ?? RAW), bytes: value };
}

/** @internal Whether bytes can be copied between the two without changing what they mean. */
export function isSameElement(a: Element, b: Element): boolean {
  if (a === b || a.isRaw || b.isRaw) return true;
  if (a.struct && b.struct) return a.struct.declaration('S') === b.struct.declaration('S');
  return a.scalar === b.scalar;
}

/**
 * @internal The bytes of `values` as an array of `element`. Values that already have that type are not copied; others
 * are range-checked and converted.
 */
export function encodeElements(where: string, element: Element, values: unknown): ArrayBufferView {
  const data = hostDataOf(where, values);
  return withMismatchLocation(where, () => {
    if (data && isSameElement(data.element, element)) {
      if (data.bytes.byteLength % element.size === 0) return data.bytes;
      throw new Mismatch('ARGUMENT_TYPE', `${data.bytes.byteLength} bytes`, `Pass a multiple of ${element.size}.`);
    }
    if (!isList(values)) {
      throw new Mismatch('ARGUMENT_TYPE', describe(values), `Pass an array of values, or a matching ${element.name}.`);
    }
    const bytes = allocateBytes(values.length * element.size);
    writeValue(dataViewOf(bytes), 0, arrayLayout(element.layout, values.length), values);
    return bytes;
  });
}
