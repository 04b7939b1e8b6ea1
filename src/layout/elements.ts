import { types } from 'node:util';
import { describe, invalid } from '../errors/checks';
import { located, Mismatch } from '../errors/Mismatch';
import { allocateBytes, detachedError, isGone, uint8ViewOf } from './bytes';
import { arrayLayout, type Layout, numericLayout, writeValue } from './composites';
import { dataViewOf, isList, type ScalarValue } from './scalars';
import { Struct, StructArray, type StructInput, type StructValue } from './struct';
import { NUMERIC_TYPES, type Scalar, SCALARS } from './types';

/** Any typed array, `Float16Array` included. */
export interface TypedArray extends ArrayBufferView {
  readonly BYTES_PER_ELEMENT: number;
  readonly length: number;
  [index: number]: number | bigint;
}

/** The typed array that holds each scalar type. */
export interface ScalarArrays {
  char: Int8Array;
  uchar: Uint8Array;
  short: Int16Array;
  ushort: Uint16Array;
  int: Int32Array;
  uint: Uint32Array;
  long: BigInt64Array;
  ulong: BigUint64Array;
  half: TypedArray;
  float: Float32Array;
  double: Float64Array;
}

/** An array whose elements have a C type. */
export type HostArray = TypedArray | StructArray;
/** Bytes with no element type, which fit any pointer. A `Buffer` counts as such too. */
export type RawBytes = ArrayBufferLike | DataView;

/** A typed array's constructor, such as `Float32Array`. */
export interface TypedArrayType<T extends TypedArray = TypedArray> {
  readonly prototype: T;
  readonly BYTES_PER_ELEMENT: number;
}

/** What reading one element of `T` gives. */
export type ElementOf<T> = T extends StructArray<infer F> ? StructValue<F> : T extends TypedArray ? T[number] : never;
/** What one element of `T` can be set from. */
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

/** By name rather than by constructor, so that arrays from another realm, such as a test runner's sandbox, work. */
const TYPED = new Map([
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

/** A Node `Buffer` is raw bytes too, but where a type is needed it has one. */
const NODE_BUFFER: Element = { ...RAW, scalar: UCHAR };

const structElements = new WeakMap<Struct, Element>();

function structElement(struct: Struct): Element {
  let element = structElements.get(struct);
  if (!element) {
    const { size, layout } = struct;
    const over = (bytes: ArrayBufferView): StructArray => new StructArray(struct, uint8ViewOf(bytes));
    structElements.set(struct, (element = { name: 'StructArray', size, layout, struct, over }));
  }
  return element;
}

/** @internal */
export function elementOfScalar(scalar: Scalar): Element {
  return TYPED.get(scalar.name === 'half' ? 'Uint16Array' : scalar.arrayName)!;
}

/** @internal The element type that a typed array's constructor or a struct stands for. */
export function elementOfType(where: string, type: unknown): Element {
  if (type instanceof Struct) return structElement(type as Struct);
  const element = typeof type === 'function' ? TYPED.get(type.name) : undefined;
  if (element) return element;
  throw invalid(`${where}: the type`, "a typed array's constructor, such as Float32Array, or a struct", type);
}

/** @internal The bytes and element type of a host array, or undefined if `value` is none. */
export function hostDataOf(where: string, value: unknown): HostData | undefined {
  if (value instanceof StructArray) {
    return { element: structElement(value.struct as Struct), bytes: hostDataOf(where, value.bytes)!.bytes };
  }
  const isView = ArrayBuffer.isView(value);
  if (!isView && !types.isAnyArrayBuffer(value)) return undefined;
  if (isGone(value)) throw detachedError(where);
  if (!isView) return { element: RAW, bytes: new DataView(value) };
  const typed = TYPED.get((value as Uint8Array)[Symbol.toStringTag]);
  return { element: Buffer.isBuffer(value) ? NODE_BUFFER : (typed ?? RAW), bytes: value };
}

/** @internal Whether bytes can be copied between the two without changing what they mean. */
export function isSameElement(a: Element, b: Element): boolean {
  if (a === b || a.isRaw || b.isRaw) return true;
  if (a.struct && b.struct) return a.struct.declaration('S') === b.struct.declaration('S');
  return a.scalar === b.scalar;
}

/** @internal `values` as bytes of `element`: the same memory if it has that type, else a checked conversion. */
export function encodeElements(where: string, element: Element, values: unknown): ArrayBufferView {
  const data = hostDataOf(where, values);
  return located(where, () => {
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
