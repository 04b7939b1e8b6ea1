import { NUMERIC_TYPES, type NumericType, type Scalar, SCALARS } from '../../layout/types';

/** Types as the parser sees them. Sizes are in bytes, and undefined where only the compiler knows them. */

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

/** The scalar of an integer type that is no vector. */
export function integerOf(type: CType): Scalar | undefined {
  if (type.kind !== 'numeric' || type.numeric.width > 1) return undefined;
  return type.numeric.scalar.kind === 'float' ? undefined : type.numeric.scalar;
}

/** What a pointer points to, or an array holds. */
export function pointeeOf(type: CType): CType | undefined {
  return type.kind === 'pointer' ? type.to : type.kind === 'array' ? type.of : undefined;
}

/** The type of the elements, through all levels of an array. */
export function innermost(type: CType): CType {
  while (type.kind === 'array') type = type.of;
  return type;
}

/** An array's qualifiers are those of its elements. */
export function qualified(type: CType, { space, isConst }: Qualifiers): CType {
  if (!space && !isConst) return type;
  if (type.kind === 'array') return { ...type, of: qualified(type.of, { space, isConst }) };
  return { ...type, space: space ?? type.space, isConst: isConst || type.isConst };
}

/** Pointers have no size here: theirs depends on the address space and the device. */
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

/** A member, with its offset from the start of the struct or union. */
export function findField({ fields }: Composite, name: string): Field | undefined {
  let members = membersByName.get(fields);
  if (!members) {
    addMembers((members = new Map<string, Field>()), fields, 0);
    membersByName.set(fields, members);
  }
  return members.get(name);
}

/** The type that a small integer becomes in arithmetic. */
export function promoted(type: CType): CType {
  return (integerOf(type)?.size ?? 4) < 4 ? INT : type;
}

const rank = ({ width, scalar }: NumericType): number =>
  (width > 1 ? 1000 : 0) + (scalar.kind === 'float' ? 100 : 0) + 2 * scalar.size + Number(scalar.kind === 'unsigned');

/** The type that both operands of an arithmetic operator are converted to. */
export function commonType(first: CType, second: CType): CType {
  const a = promoted(first);
  const b = promoted(second);
  if (a.kind !== 'numeric' || b.kind !== 'numeric') return UNKNOWN_TYPE;
  return rank(a.numeric) >= rank(b.numeric) ? a : b;
}
