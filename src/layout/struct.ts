import { checkCount, checkIndex, checkOptions, checkRecord, invalid } from '../errors/checks';
import { pluralize, INSPECT, formatInspect } from '../errors/inspect';
import { withMismatchLocation } from '../errors/Mismatch';
import { allocateBytes } from './bytes';
import {
  arrayLayout,
  BOOL_LAYOUT,
  declare,
  type Layout,
  numericLayout,
  readValue,
  structLayout,
  writeValue,
} from './composites';
import { firstValues } from './firstValues';
import { dataViewOf, type ScalarValue } from './scalars';
import { isIdentifier, NUMERIC_TYPES, type ScalarName, type TypeName } from './types';

/**
 * The type of a struct's field: a scalar or vector type's name, `'bool'`, another struct, or `[type, length]` for an
 * array.
 */
export type FieldType = TypeName | 'bool' | { readonly fields: Fields } | readonly [FieldType, number];
/** A struct's fields in declaration order, such as `{ id: 'int', position: 'float3' }`. */
export interface Fields {
  /** A field's type, by the field's name. */
  readonly [name: string]: FieldType;
}

/** What a scalar, or one component of a vector, reads as: `bigint` for `long` and `ulong`, otherwise `number`. */
type Lane<Name> = Name extends `${'long' | 'ulong'}${string}` ? bigint : number;
/** What a scalar, or one component of a vector, can be set from. Integers also take a `bigint` or a `boolean`. */
type LaneInput<Name> = Name extends `${'half' | 'float' | 'double'}${string}` ? number : ScalarValue;

/** The JavaScript value that a field of type `T` reads as. Vectors and arrays read as plain arrays. */
export type FieldValue<T> = T extends 'bool'
  ? boolean
  : T extends ScalarName
    ? Lane<T>
    : T extends string
      ? Lane<T>[]
      : T extends readonly [infer Element, number]
        ? FieldValue<Element>[]
        : T extends { readonly fields: infer Inner }
          ? StructValue<Inner>
          : never;

/** The JavaScript values that a field of type `T` can be set from. */
type FieldInput<T> = T extends 'bool'
  ? boolean
  : T extends ScalarName
    ? LaneInput<T>
    : T extends string
      ? ArrayLike<LaneInput<T>>
      : T extends readonly [infer Element, number]
        ? ArrayLike<FieldInput<Element>>
        : T extends { readonly fields: infer Inner }
          ? StructInput<Inner>
          : never;

/** The plain object that a struct with the fields `F` reads as. */
export type StructValue<F> = string extends keyof F
  ? Record<string, unknown>
  : { -readonly [Name in keyof F]: FieldValue<F[Name]> };
/** A plain object from which a struct with the fields `F` can be set. It must have every field, and no others. */
export type StructInput<F> = string extends keyof F
  ? Readonly<Record<string, unknown>>
  : { readonly [Name in keyof F]: FieldInput<F[Name]> };

const RESERVED =
  /^(__.*|auto|bool|break|case|const|constant|continue|default|do|else|enum|extern|false|for|generic|global|goto|if|inline|kernel|local|private|read_only|read_write|register|restrict|return|signed|sizeof|static|struct|switch|true|typedef|union|unsigned|void|volatile|while|write_only)$/;

function checkName(what: string, name: unknown): string {
  if (typeof name === 'string' && isIdentifier(name) && !RESERVED.test(name) && !NUMERIC_TYPES.has(name)) return name;
  throw invalid(what, 'an identifier that OpenCL C does not reserve', name);
}

function layoutOf(name: string, type: unknown): Layout {
  if (type instanceof Struct) return type.layout;
  if (type === 'bool') return BOOL_LAYOUT;
  if (Array.isArray(type) && type.length === 2) {
    return arrayLayout(layoutOf(name, type[0]), checkCount(`struct: the length of ${name}`, type[1], 1));
  }
  const numeric = NUMERIC_TYPES.get(type as string);
  if (numeric) return numericLayout(numeric);
  throw invalid(`struct: the type of ${name}`, "a name such as 'int' or 'float3', a struct, or [type, length]", type);
}

function typeText(type: FieldType): string {
  if (typeof type === 'string') return type;
  return 'fields' in type ? 'struct' : `${typeText(type[0])}[${type[1]}]`;
}

/** The memory layout of an OpenCL C struct. Create one with {@link struct}. */
export class Struct<F extends Fields = Fields> {
  /** The struct's size in bytes, including padding: its `sizeof` in a kernel. */
  readonly size: number;
  /** The struct's alignment in bytes: that of its most strictly aligned field, or 1 if it is packed. */
  readonly alignment: number;
  /** Each field's offset in bytes. */
  readonly offsets: { readonly [Name in keyof F]: number };
  /** The fields, as they were given to `struct()`. */
  readonly fields: F;
  /** @internal */
  readonly layout: Layout;

  /** @internal */
  constructor(fields: F, packed: boolean) {
    const entries = Object.entries(checkRecord('struct: the fields', fields));
    if (entries.length === 0) throw invalid('struct: the fields', 'an object with at least one field', fields);
    const layout = structLayout(
      entries.map(([name, type]) => [checkName("struct: a field's name", name), layoutOf(name, type)]),
      packed,
    );
    this.fields = fields;
    this.layout = layout;
    this.size = layout.size;
    this.alignment = layout.alignment;
    this.offsets = Object.fromEntries(layout.members.map(({ name, offset }) => [name, offset])) as this['offsets'];
  }

  /**
   * The OpenCL C source of a `typedef` that declares this struct as `name`. Put it before a kernel's source, so that
   * the host and the kernel share one definition.
   */
  declaration(name: string): string {
    return `typedef ${declare(this.layout, checkName("A struct's name", name))};\n`;
  }

  /**
   * Creates a host array of this struct, from a list of values or with a given number of zeroed elements. Throws if a
   * value has a missing or unknown field, or a number that does not fit its field.
   */
  array(values: number | readonly StructInput<F>[]): StructArray<F> {
    const length = Array.isArray(values) ? values.length : checkCount("A struct array's length", values);
    const bytes = allocateBytes(length * this.size);
    if (Array.isArray(values)) {
      withMismatchLocation('array', () => writeValue(dataViewOf(bytes), 0, arrayLayout(this.layout, length), values));
    }
    return new StructArray(this, bytes);
  }

  /**
   * Encodes one value as an array of one element, to pass with `in()` for a parameter that takes the struct by value.
   */
  value(value: StructInput<F>): StructArray<F> {
    const array = this.array(1);
    array.set(0, value);
    return array;
  }

  /** @internal */
  [INSPECT](): string {
    const fields = Object.entries(this.fields).map(([name, type]) => `${name}: ${typeText(type)}`);
    return formatInspect('Struct', ...fields.slice(0, 6), fields.length > 6 && '...', pluralize(this.size, 'byte'));
  }
}

/**
 * A host array of structs, laid out as a kernel sees them. Create one with {@link Struct.array}. Like a typed array, it
 * can be passed to a kernel, to `cl.array()` or to `cl.wrap()`.
 */
export class StructArray<F extends Fields = Fields> implements Iterable<StructValue<F>> {
  /** The type of the elements. */
  readonly struct: Struct<F>;
  /** The array's memory, including padding. It is not a copy. */
  readonly bytes: Uint8Array;

  /** @internal */
  constructor(struct: Struct<F>, bytes: Uint8Array) {
    this.struct = struct;
    this.bytes = bytes;
  }

  /** The number of elements. */
  get length(): number {
    return this.bytes.length / this.struct.size;
  }

  /**
   * The element at `index`, as a new plain object: changing it does not change the array. Throws `OUT_OF_RANGE` for an
   * index outside the array.
   */
  get(index: number): StructValue<F> {
    checkIndex('get', index, this.length);
    return readValue(dataViewOf(this.bytes), index * this.struct.size, this.struct.layout) as StructValue<F>;
  }

  /** Replaces the element at `index`. If the index or any field is invalid, this throws and changes nothing. */
  set(index: number, value: StructInput<F>): void {
    checkIndex('set', index, this.length);
    const encoded = new Uint8Array(this.struct.size);
    withMismatchLocation('set', () => writeValue(dataViewOf(encoded), 0, this.struct.layout, value));
    this.bytes.set(encoded, index * this.struct.size);
  }

  /** Iterates over copies of the elements. */
  *[Symbol.iterator](): Iterator<StructValue<F>> {
    for (let index = 0; index < this.length; index++) yield this.get(index);
  }

  /** @internal */
  [INSPECT](): string {
    return formatInspect('StructArray', pluralize(this.length, 'element'), firstValues(this));
  }
}

/**
 * Describes an OpenCL C struct, with the offsets and padding that the compiler gives it. With `packed: true` it has no
 * padding, like `__attribute__((packed))`. Throws `INVALID_VALUE` for an unknown type, or for a field name that OpenCL
 * C does not allow.
 *
 * @example
 * ```ts
 * const Body = struct({ id: 'int', position: 'float3' });
 * const source = Body.declaration('Body') + kernelSource;
 * const bodies = Body.array([{ id: 1, position: [0, 0, 0] }]);
 * ```
 */
export function struct<const F extends Fields>(fields: F, options: { readonly packed?: boolean } = {}): Struct<F> {
  checkOptions('struct', options, ['packed']);
  return new Struct(fields, Boolean(options.packed));
}
