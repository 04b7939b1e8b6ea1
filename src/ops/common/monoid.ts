import type { Slot } from '../../easycl/arguments/Argument';
import { checkStruct } from '../../easycl/arguments/pointerTypes';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkString, invalid } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { Mismatch } from '../../errors/Mismatch';
import type { Layout } from '../../layout/composites';
import { Struct } from '../../layout/struct';
import { NUMERIC_TYPES, type NumericType } from '../../layout/types';
import { type BuildOptions, settingsOf } from '../../source/preprocess/options';
import template from './monoid.cl?raw';
import { type Definition, asStatement } from './Operation';
import type { OperationProgram } from './OperationProgram';
import wideVectors from './wideVectors.cl?raw';

/**
 * The start of the templates of `reduction` and `scan`. It declares the type, `easycl_combine` and `easycl_identity`.
 */
export const MONOID_TEMPLATE = wideVectors + template;

/** What a reduction or a scan computes with: a type, an associative operation on it, and that operation's identity. */
export interface Monoid {
  readonly type: NumericType | Struct;
  /** Set for a struct with padding, which monoid.cl copies as plain integers. See `wordsOf`. */
  readonly words: { readonly word: string; readonly masks: readonly number[] } | null;
  /** The pieces of OpenCL C that monoid.cl inserts. */
  readonly code: Readonly<Record<'preamble' | 'type' | 'combine' | 'identity', string>>;
}

/** Checks the `type` option: the name of a scalar or vector type, or a struct. */
export function readElementType(where: string, type: unknown): NumericType | Struct {
  const known = type instanceof Struct ? (type as Struct) : NUMERIC_TYPES.get(type as string);
  if (known) return known;
  throw invalid(`${where}: type`, "a scalar or vector type's name, such as 'float', or a struct", type);
}

/**
 * Describes a struct with padding as an array of integers: their type, and for each a mask of the bits that belong to
 * fields.
 */
function wordsOf(type: Monoid['type']): Monoid['words'] {
  if (!(type instanceof Struct)) return null;
  const bytes = fieldBytes(type.layout);
  if (!bytes.includes(0)) return null;
  if (type.alignment === 1) return { word: 'uchar', masks: [...bytes] };
  if (type.alignment === 2) return { word: 'ushort', masks: [...new Uint16Array(bytes.buffer)] };
  return { word: 'uint', masks: [...new Uint32Array(bytes.buffer)] };
}

/** A mask as large as the layout, with 0xff for each byte of a field and 0 for padding. */
function fieldBytes(layout: Layout, bytes = new Uint8Array(layout.size), at = 0): Uint8Array<ArrayBuffer> {
  if (layout.kind === 'numeric') return bytes.fill(0xff, at, at + layout.type.width * layout.type.scalar.size);
  if (layout.kind === 'struct')
    for (const member of layout.members) fieldBytes(member.layout, bytes, at + member.offset);
  else for (let k = 0; k < layout.length; k++) fieldBytes(layout.element, bytes, at + k * layout.element.size);
  return bytes;
}

/** Checks the options `type`, `combine` and `identity`. */
export function readMonoid(
  { device }: EasyCL,
  { name, preamble }: Definition,
  options: Readonly<Record<'type' | 'combine' | 'identity', unknown>>,
): Monoid {
  const type = readElementType(name, options.type);
  const isHalf = !(type instanceof Struct) && type.scalar.name === 'half';
  if (isHalf && !device.extensions.includes('cl_khr_fp16')) {
    const message = `${name}: type is ${type.name}, but ${device.name} has no half arithmetic. Use ${type.name.replace('half', 'float')}, and convert with vload_half and vstore_half.`;
    throw new EasyCLError('UNSUPPORTED', message);
  }
  const combine = asStatement(`${name}: combine`, options.combine);
  const identity = asStatement(`${name}: identity`, options.identity);
  // A host `Struct` does not know its name in C. Take the name from an identity such as `(Point){0}`, or else use
  // `__typeof__`.
  const literalType = /^\s*\(([\w\s]+)\)\s*\{/.exec(identity)?.[1];
  const typeName = type instanceof Struct ? (literalType ?? `__typeof__(${identity.slice(0, -1)}\n)`) : type.name;
  return { type, words: wordsOf(type), code: { preamble, type: typeName, combine, identity } };
}

/**
 * If `type` is a struct that differs from the one that the kernel declares at `slot`, disposes `program` and throws.
 */
export function checkDeclaredType(program: OperationProgram, where: string, slot: Slot, type: Monoid['type']): void {
  try {
    if (type instanceof Struct) checkStruct({ ...slot, parameter: { ...slot.parameter, typeName: 'struct' } }, type);
  } catch (error) {
    program.dispose();
    throw Mismatch.at(where, error);
  }
}

/**
 * The user's build options. Optimization is turned off for structs on a driver that cannot inline functions that return
 * them.
 */
export function buildOptionsFor(
  { context }: EasyCL,
  type: Monoid['type'],
  given?: BuildOptions,
): BuildOptions | undefined {
  if (!(type instanceof Struct && context.quirks.cannotInlineStructResults)) return given;
  const settings = settingsOf(given);
  return { ...settings, options: `${checkString('options', settings.options ?? '')} -cl-opt-disable` };
}
