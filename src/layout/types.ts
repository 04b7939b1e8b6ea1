// layout/ converts between JavaScript values and the bytes of OpenCL C types. It needs no driver. This file is the one
// table of numeric types, which everything else follows. scalars.ts reads and writes numbers and vectors, composites.ts
// lays out arrays and structs, struct.ts is the public struct(), and elements.ts identifies the element type of a host
// array.

/** Each scalar type of OpenCL C: its name, its size in bytes, its kind, and the typed array that holds it. */
const SCALAR_ROWS = [
  ['char', 1, 'signed', 'Int8Array'],
  ['uchar', 1, 'unsigned', 'Uint8Array'],
  ['short', 2, 'signed', 'Int16Array'],
  ['ushort', 2, 'unsigned', 'Uint16Array'],
  ['int', 4, 'signed', 'Int32Array'],
  ['uint', 4, 'unsigned', 'Uint32Array'],
  ['long', 8, 'signed', 'BigInt64Array'],
  ['ulong', 8, 'unsigned', 'BigUint64Array'],
  ['half', 2, 'float', 'Float16Array'],
  ['float', 4, 'float', 'Float32Array'],
  ['double', 8, 'float', 'Float64Array'],
] as const;

/** The numbers of lanes that a vector type can have. */
const VECTOR_WIDTHS = [2, 3, 4, 8, 16] as const;

/** The name of an OpenCL C scalar type, such as `'uint'` or `'float'`. */
export type ScalarName = (typeof SCALAR_ROWS)[number][0];
/** The name of an OpenCL C scalar or vector type, such as `'uint'` or `'float4'`. */
export type TypeName = ScalarName | `${ScalarName}${(typeof VECTOR_WIDTHS)[number]}`;

export interface Scalar {
  readonly name: ScalarName;
  readonly size: number;
  readonly kind: 'signed' | 'unsigned' | 'float';
  /** The name of the typed array that holds this type. */
  readonly arrayName: string;
  /** For an integer, one more than its largest value. */
  readonly bound: number;
}

/** A scalar or a vector. Its alignment is its size. */
export interface NumericType {
  readonly name: TypeName;
  readonly scalar: Scalar;
  /** 1 for a scalar. */
  readonly width: number;
  /** In bytes. A vector of 3 is padded to the size of a vector of 4. */
  readonly size: number;
}

export const SCALARS: readonly Scalar[] = SCALAR_ROWS.map(([name, size, kind, arrayName]) => ({
  name,
  size,
  kind,
  arrayName,
  bound: 2 ** (size * 8 - Number(kind === 'signed')),
}));

export const NUMERIC_TYPES = new Map<string, NumericType>();
for (const scalar of SCALARS) {
  for (const width of [1, ...VECTOR_WIDTHS]) {
    const name = (width === 1 ? scalar.name : `${scalar.name}${width}`) as TypeName;
    NUMERIC_TYPES.set(name, { name, scalar, width, size: scalar.size * (width === 3 ? 4 : width) });
  }
}

/** The size of `double16`: no built-in type needs a stricter alignment. */
export const LARGEST_ALIGNMENT = 128;

export function isIdentifier(text: string): boolean {
  return /^[A-Za-z_]\w*$/.test(text);
}
