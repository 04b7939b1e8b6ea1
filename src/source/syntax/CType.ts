// OpenCL C types as the parser sees them, with C's rules for sizes and arithmetic conversions. Sizes are in bytes, and
// are undefined where only the compiler knows them.

import { NUMERIC_TYPES, type NumericType, type Scalar, SCALARS } from '../../layout/types';

export type AddressSpace = 'global' | 'constant' | 'local' | 'private';

export interface Qualifiers {
  readonly space?: AddressSpace;
  readonly isConst?: boolean;
  /** From an `aligned` attribute; 0 if its value could not be read. */
  readonly aligned?: number;
}

export interface Field {
  /** Empty for a member that is an anonymous struct or union. */
  readonly name: string;
  readonly type: CType;
  readonly offset: number | undefined;
}

/** A struct or a union. It is filled in at its definition, which may follow its first use. */
export interface Composite {
  readonly isUnion: boolean;
  fields: readonly Field[];
  size?: number;
  alignment?: number;
  /** How many levels of structs, unions and arrays it has. */
  depth?: number;
}

export interface Parameter {
  readonly name: string;
  readonly type: CType;
  /** The type's name as it was written, without qualifiers. */
  readonly typeName: string;
  readonly access: 'read_only' | 'write_only' | 'read_write' | undefined;
}

export type CType = Qualifiers &
  (
    | { readonly kind: 'numeric'; readonly numeric: NumericType; readonly isBool?: true; readonly isEnum?: true }
    | { readonly kind: 'pointer'; readonly to: CType }
    | { readonly kind: 'array'; readonly of: CType; readonly length: number | undefined }
    | { readonly kind: 'composite'; readonly composite: Composite }
    | { readonly kind: 'function'; readonly result: CType; readonly parameters: readonly Parameter[] }
    /** `void`, an image, a sampler, an event, or a result that only the compiler knows. */
    | { readonly kind: 'opaque'; readonly name: string }
  );

export const VOID: CType = { kind: 'opaque', name: 'void' };
export const UNKNOWN_TYPE: CType = { kind: 'opaque', name: '' };

export function numericType(name: string): CType & { kind: 'numeric' } {
  return { kind: 'numeric', numeric: NUMERIC_TYPES.get(name)! };
}

export const INT = numericType('int');

export function integerType(size: number, isUnsigned: boolean): CType {
  const kind = isUnsigned ? 'unsigned' : 'signed';
  return numericType(SCALARS.find((scalar) => scalar.size === size && scalar.kind === kind)!.name);
}

/** The scalar type if `type` is an integer. Undefined for a vector, a float or anything else. */
export function integerOf(type: CType): Scalar | undefined {
  if (type.kind !== 'numeric' || type.numeric.width > 1) return undefined;
  return type.numeric.scalar.kind === 'float' ? undefined : type.numeric.scalar;
}

/** What a pointer points to, or an array holds. */
export function pointeeOf(type: CType): CType | undefined {
  if (type.kind === 'pointer') return type.to;
  return type.kind === 'array' ? type.of : undefined;
}

/** The type of the elements, through all levels of an array. */
export function innermost(type: CType): CType {
  while (type.kind === 'array') type = type.of;
  return type;
}

/** `type` with qualifiers added. For an array, they go on its elements. */
export function qualified(type: CType, { space, isConst }: Qualifiers): CType {
  if (!space && !isConst) return type;
  if (type.kind === 'array') return { ...type, of: qualified(type.of, { space, isConst }) };
  return { ...type, space: space ?? type.space, isConst: isConst || type.isConst };
}

/** Undefined for a pointer, whose size depends on the address space and the device. */
export function sizeOf(type: CType): number | undefined {
  if (type.kind === 'numeric') return type.numeric.size;
  if (type.kind === 'composite') return type.composite.size;
  if (type.kind !== 'array' || type.length === undefined) return undefined;
  const each = sizeOf(type.of);
  return each === undefined ? undefined : each * type.length;
}

export function alignmentOf(type: CType): number | undefined {
  if (type.aligned !== undefined) return type.aligned || undefined;
  if (type.kind === 'array') return alignmentOf(type.of);
  return type.kind === 'composite' ? type.composite.alignment : sizeOf(type);
}

const membersByName = new WeakMap<readonly Field[], Map<string, Field>>();

function addMembers(members: Map<string, Field>, fields: readonly Field[], start: number | undefined): void {
  for (const { name, type, offset: own } of fields) {
    const offset = start === undefined || own === undefined ? undefined : start + own;
    if (name) members.set(name, { name, type, offset });
    else if (type.kind === 'composite') addMembers(members, type.composite.fields, offset);
  }
}

/** Finds a member, inside anonymous members too. Its offset is from the start of the outer struct or union. */
export function findField({ fields }: Composite, name: string): Field | undefined {
  let members = membersByName.get(fields);
  if (!members) {
    members = new Map();
    addMembers(members, fields, 0);
    membersByName.set(fields, members);
  }
  return members.get(name);
}

/** C's integer promotion: an integer type narrower than `int` becomes `int`. */
export function promoted(type: CType): CType {
  return (integerOf(type)?.size ?? 4) < 4 ? INT : type;
}

/** The higher rank wins a conversion: vector over scalar, float over integer, then wider, then unsigned. */
const conversionRank = ({ width, scalar }: NumericType): number =>
  (width > 1 ? 1000 : 0) + (scalar.kind === 'float' ? 100 : 0) + 2 * scalar.size + Number(scalar.kind === 'unsigned');

/** The type that both operands of an arithmetic operator are converted to. */
export function commonType(first: CType, second: CType): CType {
  const a = promoted(first);
  const b = promoted(second);
  if (a.kind !== 'numeric' || b.kind !== 'numeric') return UNKNOWN_TYPE;
  return conversionRank(a.numeric) >= conversionRank(b.numeric) ? a : b;
}
