import type { HostArgument, Slot } from '../../easycl/arguments/Argument';
import { binderFor } from '../../easycl/arguments/binders';
import type { KernelParameter } from '../../easycl/build/parameters';
import type { EasyCL } from '../../easycl/EasyCL';
import { invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { withMismatchLocation } from '../../errors/Mismatch';
import { hostDataOf, type TypedArray } from '../../layout/elements';
import { isList } from '../../layout/scalars';
import { Struct } from '../../layout/struct';
import { NUMERIC_TYPES, type NumericType, type Scalar } from '../../layout/types';
import type { CLArray } from '../../wrappers/CLArray';
import { CLBuffer } from '../../wrappers/CLBuffer';
import type { CLWrapper } from '../../wrappers/CLWrapper';
import { createArray } from '../../wrappers/create';
import type { RegionUse } from '../../wrappers/storage/Region';
import { PerEasyCL } from './PerEasyCL';

/**
 * A `CLBuffer`, `CLWrapper` or `CLArray` written with no type argument. Its element type is checked when the operation
 * is called. A buffer whose type says what it holds does not match, because its `fill` takes either numbers or structs,
 * not both.
 */
export type UntypedBuffer = CLBuffer & { fill: ((value: number) => void) & ((value: Record<string, unknown>) => void) };
/**
 * The input of an operation: a typed array, a device buffer of numbers, or a plain array. A plain array is read as
 * `double`. On a device without `double`, operations that do arithmetic read it as `float`.
 */
export type Numbers = TypedArray | CLBuffer<TypedArray> | UntypedBuffer | readonly number[];
/** An array that an operation writes to: a typed array, a device buffer of numbers, or a plain array. */
export type WritableNumbers = TypedArray | CLBuffer<TypedArray> | UntypedBuffer | number[];
/**
 * The kind of typed array that the buffer `B` holds. Each class is matched on its own, because TypeScript infers only
 * `HostArray` when it matches a subclass against `CLBuffer`.
 */
export type HeldBy<B> = Extract<
  B extends CLArray<infer T> ? T : B extends CLWrapper<infer T> ? T : B extends CLBuffer<infer T> ? T : never,
  TypedArray
>;
/**
 * A new result array of the kind `R`, in the same place as the input `T`: a `CLArray` for a device buffer, and else a
 * typed array.
 */
export type Beside<T, R extends TypedArray> = T extends CLBuffer ? CLArray<R> : R;

/**
 * @internal How an operation uses an array. `fill` overwrites every element without reading any. `write` overwrites
 * only some, so the others must keep their values. `update` both reads and writes.
 */
export type Role = 'read' | 'fill' | 'write' | 'update';

/** @internal An array argument of an operation, after checking. */
export interface Operand {
  readonly slot: Slot;
  readonly argument: HostArgument | RegionUse;
  readonly length: number;
  /** The size of one element, in bytes. */
  readonly size: number;
  /** True if every byte is overwritten, so the old contents need not be uploaded or zeroed. */
  readonly isFilled: boolean;
}

/**
 * @internal The element type of the argument `x`. Throws if `x` is not `Numbers`, or holds doubles that the device
 * cannot compute with.
 */
export function scalarOf(where: string, cl: EasyCL, name: string, x: unknown): Scalar {
  if (Array.isArray(x)) return NUMERIC_TYPES.get(cl.device.supportsDouble ? 'double' : 'float')!.scalar;
  const { scalar, struct } = (x instanceof CLBuffer ? x.region.element : hostDataOf(where, x)?.element) ?? {};
  if (struct && x instanceof CLBuffer) {
    const message = `${where}: ${name} holds structs. Pass a buffer of numbers, or write an operation of your own for the struct.`;
    throw new EasyCLError('INVALID_VALUE', message);
  }
  if (!scalar) throw invalid(`${where}: ${name}`, 'a typed array, a buffer of one, or an array of numbers', x);
  if (scalar.name !== 'double' || cl.device.supportsDouble) return scalar;
  const message = `${where}: ${name} holds doubles, but ${cl.device.name} does not support double. Pass a Float32Array.`;
  throw new EasyCLError('UNSUPPORTED', message);
}

/**
 * @internal Like `scalarOf`, but a plain array is always `double`, so it is never rounded. For kernels that only
 * compare or move bits.
 */
export function exactScalarOf(where: string, cl: EasyCL, name: string, x: unknown): Scalar {
  return Array.isArray(x) ? NUMERIC_TYPES.get('double')!.scalar : scalarOf(where, cl, name, x);
}

/** @internal Like `exactScalarOf`, but also accepts structs. For data that is only moved. */
export function elementTypeOf(where: string, cl: EasyCL, name: string, x: unknown): NumericType | Struct {
  const { struct, scalar } = (x instanceof CLBuffer ? x.region.element : hostDataOf(where, x)?.element) ?? {};
  return struct ?? NUMERIC_TYPES.get((scalar ?? exactScalarOf(where, cl, name, x)).name)!;
}

/**
 * Describes an operand as a kernel parameter, so that it gets the same checks as a kernel's argument before any kernel
 * is built.
 */
function slotFor(where: string, name: string, type: NumericType | Struct, role: Role): Slot {
  const numeric = type instanceof Struct ? undefined : type;
  const alignment = type instanceof Struct ? type.alignment : type.size;
  const parameter: KernelParameter = {
    name,
    declaration: name,
    kind: 'buffer',
    typeName: numeric?.name ?? 'struct',
    type: numeric?.name,
    size: type.size,
    alignment,
    addressSpace: 'global',
    access: role === 'read' ? 'readOnly' : 'readWrite',
    mayRead: role === 'read' || role === 'update',
    mayWrite: role !== 'read',
  };
  const unbound = { matched: undefined, lastLocal: undefined };
  return { parameter, kernel: where, where: `${where}, ${name}`, numeric, summary: { alignment }, ...unbound };
}

/** Cached, because a buffer that has passed a slot's checks skips them the next time. */
const numericSlots = new PerEasyCL<Slot>();

/**
 * @internal Checks `value` as the array argument `name` of the operation `where`. No kernel needs to be built for this.
 */
export function operand(
  where: string,
  cl: EasyCL,
  name: string,
  value: unknown,
  type: Scalar | NumericType | Struct,
  role: Role,
): Operand {
  if (type instanceof Struct) return operandAt(slotFor(where, name, type, role), cl, value, role);
  const key = `${where} ${name} ${role} ${type.name}`;
  const slot = numericSlots.get(cl, key, () => slotFor(where, name, NUMERIC_TYPES.get(type.name)!, role));
  return operandAt(slot, cl, value, role);
}

/** @internal Like `operand`, but checks against an existing slot, such as a built kernel's. */
export function operandAt(slot: Slot, cl: EasyCL, value: unknown, role: Role): Operand {
  // A partly written array is `inout`, since its other elements must be uploaded. A write-only buffer can only be
  // `out`.
  const isOutput = role === 'fill' || (role === 'write' && value instanceof CLBuffer && value.access === 'writeOnly');
  const writeDirection = isOutput ? 'out' : 'inout';
  const direction = role === 'read' ? 'in' : writeDirection;
  const argument = withMismatchLocation(slot.where, () => binderFor(slot)(value, direction, cl));
  if (argument.kind !== 'host' && argument.kind !== 'buffer') throw invalid(slot.where, 'an array', value);
  // Storing a 3-wide vector may leave its fourth lane unwritten.
  const isFilled = role === 'fill' && slot.numeric?.width !== 3;
  return { slot, argument, length: lengthOf(slot, value), size: slot.parameter.size!, isFilled };
}

/**
 * @internal The length of `value` in elements of the parameter's type. The value must already have passed the slot's
 * checks.
 */
export function lengthOf({ where, parameter: { size }, numeric }: Slot, value: unknown): number {
  if (value === null) throw invalid(where, 'an array', value);
  if (size === undefined)
    throw new EasyCLError('UNSUPPORTED', `${where}: the size of its elements is not known. Give it a type.`);
  if (value instanceof CLBuffer) return (value.region.end - value.region.start) / size;
  if (!Array.isArray(value)) return hostDataOf(where, value)!.bytes.byteLength / size;
  return isList(value[0]) ? value.length : Math.ceil((value.length * numeric!.scalar.size) / size);
}

/** @internal The length that all these arrays share. Throws if they differ. */
export function commonLength(where: string, arrays: readonly Pick<Operand, 'slot' | 'length'>[], advice = ''): number {
  const [first] = arrays;
  const other = arrays.find(({ length }) => length !== first!.length);
  if (!other) return first!.length;
  const [a, b] = [first!.slot.parameter.name, other.slot.parameter.name];
  const message = `${where}: ${a} has ${first!.length} elements, but ${b} has ${other.length}. Pass arrays of one length${advice}.`;
  throw new EasyCLError('INVALID_SIZE', message);
}

/**
 * @internal Throws if two device buffers overlap. With `allowInPlace`, both may start at the same place. Host arrays
 * act as copies, so they pass.
 */
export function checkNoOverlap(where: string, one: Operand, other: Operand, allowInPlace = false): void {
  if (one.argument.kind !== 'buffer' || other.argument.kind !== 'buffer') return;
  const [a, b] = [one.argument.region, other.argument.region];
  if (!a.overlaps(b) || (allowInPlace && a.start === b.start)) return;
  const advice = allowInPlace ? 'Use one buffer for both, or separate ones.' : 'Use separate buffers.';
  const names = [one, other].map(({ slot }) => slot.parameter.name).join(' and ');
  throw new EasyCLError('OUT_OF_RANGE', `${where}: ${names} overlap. ${advice}`);
}

/** @internal A new zeroed array for a result: a `CLArray` if `input` is a device buffer, and else a typed array. */
export function createResultArray(cl: EasyCL, input: unknown, scalar: Scalar, length: number): TypedArray | CLArray {
  const Type = (globalThis as unknown as Record<string, new (length: number) => TypedArray>)[scalar.arrayName]!;
  return input instanceof CLBuffer ? createArray(cl, Type, length) : new Type(length);
}
