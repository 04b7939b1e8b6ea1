import { checkCount, checkIndex, checkOptions, checkRecord, invalid } from '../errors/checks';
import { counted, INSPECT, shown } from '../errors/inspect';
import { located } from '../errors/Mismatch';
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

/** A scalar or vector type's name, `bool`, another struct, or `[type, length]` for an array. */
export type FieldType = TypeName | 'bool' | { readonly fields: Fields } | readonly [FieldType, number];
export interface Fields {
  readonly [name: string]: FieldType;
}

type Lane<Name> = Name extends `${'long' | 'ulong'}${string}` ? bigint : number;
type LaneInput<Name> = Name extends `${'half' | 'float' | 'double'}${string}` ? number : ScalarValue;

/** A value of the type `T` as it is read. */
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

/** A struct as it is read. */
export type StructValue<F> = string extends keyof F
  ? Record<string, unknown>
  : { -readonly [Name in keyof F]: FieldValue<F[Name]> };
/** A struct as it may be written. */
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

/** A C struct's layout. Make one with `struct()`. */
export class Struct<F extends Fields = Fields> {
  /** In bytes, with padding. */
  readonly size: number;
  readonly alignment: number;
  /** Each field's offset in bytes. */
  readonly offsets: { readonly [Name in keyof F]: number };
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

  /** A `typedef` in OpenCL C, so that host and kernel share one definition. */
  declaration(name: string): string {
    return `typedef ${declare(this.layout, checkName("A struct's name", name))};\n`;
  }

  /** An array of these values, or of this many zeroed ones. */
  array(values: number | readonly StructInput<F>[]): StructArray<F> {
    const length = Array.isArray(values) ? values.length : checkCount("A struct array's length", values);
    const bytes = allocateBytes(length * this.size);
    if (Array.isArray(values)) {
      located('array', () => writeValue(dataViewOf(bytes), 0, arrayLayout(this.layout, length), values));
    }
    return new StructArray(this, bytes);
  }

  /** One value, to pass to a kernel by value. */
  value(value: StructInput<F>): StructArray<F> {
    const array = this.array(1);
    array.set(0, value);
    return array;
  }

  /** @internal */
  [INSPECT](): string {
    const fields = Object.entries(this.fields).map(([name, type]) => `${name}: ${typeText(type)}`);
    return shown('Struct', ...fields.slice(0, 6), fields.length > 6 && '...', counted(this.size, 'byte'));
  }
}

/** Structs in a row, laid out as a kernel sees them. It goes wherever a typed array does. */
export class StructArray<F extends Fields = Fields> implements Iterable<StructValue<F>> {
  readonly struct: Struct<F>;
  readonly bytes: Uint8Array;

  /** @internal */
  constructor(struct: Struct<F>, bytes: Uint8Array) {
    this.struct = struct;
    this.bytes = bytes;
  }

  get length(): number {
    return this.bytes.length / this.struct.size;
  }

  /** A copy of one element. */
  get(index: number): StructValue<F> {
    checkIndex('get', index, this.length);
    return readValue(dataViewOf(this.bytes), index * this.struct.size, this.struct.layout) as StructValue<F>;
  }

  /** Replaces one element. A value that does not fit changes nothing. */
  set(index: number, value: StructInput<F>): void {
    checkIndex('set', index, this.length);
    const encoded = new Uint8Array(this.struct.size);
    located('set', () => writeValue(dataViewOf(encoded), 0, this.struct.layout, value));
    this.bytes.set(encoded, index * this.struct.size);
  }

  *[Symbol.iterator](): Iterator<StructValue<F>> {
    for (let index = 0; index < this.length; index++) yield this.get(index);
  }

  /** @internal */
  [INSPECT](): string {
    return shown('StructArray', counted(this.length, 'element'), firstValues(this));
  }
}

/** Describes a C struct. With `packed`, it has no padding, as with `__attribute__((packed))`. */
export function struct<const F extends Fields>(fields: F, options: { readonly packed?: boolean } = {}): Struct<F> {
  checkOptions('struct', options, ['packed']);
  return new Struct(fields, Boolean(options.packed));
}
