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
import { type Definition, statement } from './Operation';
import type { OperationProgram } from './OperationProgram';
import wideVectors from './wideVectors.cl?raw';

/** What the templates of `reduction` and `scan` start with. */
export const MONOID = wideVectors + template;

/** A type, an operation on it, and that operation's identity. */
export interface Monoid {
  readonly type: NumericType | Struct;
  /** A value of `MONOID`, which carries a struct that has padding as plain words. */
  readonly words: { readonly word: string; readonly masks: readonly number[] } | null;
  /** The pieces of code that `MONOID` takes. */
  readonly code: Readonly<Record<'preamble' | 'type' | 'combine' | 'identity', string>>;
}

export function typeOf(where: string, type: unknown): NumericType | Struct {
  const known = type instanceof Struct ? (type as Struct) : NUMERIC_TYPES.get(type as string);
  if (known) return known;
  throw invalid(`${where}: type`, "a scalar or vector type's name, such as 'float', or a struct", type);
}

/** A struct with padding as words of one type, with the bits of each word that belong to fields. */
function wordsOf(type: Monoid['type']): Monoid['words'] {
  if (!(type instanceof Struct)) return null;
  const bytes = fieldBytes(type.layout);
  if (!bytes.includes(0)) return null;
  const size = Math.min(type.alignment, 4);
  const words = new (size === 1 ? Uint8Array : size === 2 ? Uint16Array : Uint32Array)(bytes.buffer);
  return { word: size === 1 ? 'uchar' : size === 2 ? 'ushort' : 'uint', masks: [...words] };
}

/** 0xff for each byte of a field, and 0 for padding. */
function fieldBytes(layout: Layout, bytes = new Uint8Array(layout.size), at = 0): Uint8Array<ArrayBuffer> {
  if (layout.kind === 'numeric') return bytes.fill(0xff, at, at + layout.type.width * layout.type.scalar.size);
  if (layout.kind === 'struct')
    for (const member of layout.members) fieldBytes(member.layout, bytes, at + member.offset);
  else for (let k = 0; k < layout.length; k++) fieldBytes(layout.element, bytes, at + k * layout.element.size);
  return bytes;
}

export function readMonoid(
  { device }: EasyCL,
  { name, preamble }: Definition,
  options: Readonly<Record<'type' | 'combine' | 'identity', unknown>>,
): Monoid {
  const type = typeOf(name, options.type);
  const isHalf = !(type instanceof Struct) && type.scalar.name === 'half';
  if (isHalf && !device.extensions.includes('cl_khr_fp16')) {
    const message = `${name}: type is ${type.name}, but ${device.name} has no half arithmetic. Use ${type.name.replace('half', 'float')}, and convert with vload_half and vstore_half.`;
    throw new EasyCLError('UNSUPPORTED', message);
  }
  const [combine, identity] = [
    statement(`${name}: combine`, options.combine),
    statement(`${name}: identity`, options.identity),
  ];
  // A struct has no name on the host. The identity has its type, and most often spells it.
  const spelled = /^\s*\(([\w\s]+)\)\s*\{/.exec(identity)?.[1];
  const typeName = type instanceof Struct ? (spelled ?? `__typeof__(${identity.slice(0, -1)}\n)`) : type.name;
  return { type, words: wordsOf(type), code: { preamble, type: typeName, combine, identity } };
}

/** Refuses a struct that differs from the one behind `slot`, and then disposes of `program`. */
export function checkDeclaredType(program: OperationProgram, where: string, slot: Slot, type: Monoid['type']): void {
  try {
    if (type instanceof Struct) checkStruct({ ...slot, parameter: { ...slot.parameter, typeName: 'struct' } }, type);
  } catch (error) {
    program.dispose();
    throw Mismatch.at(where, error);
  }
}

/** The user's build options, with what the driver needs for functions that return `type`. */
export function optionsFor({ context }: EasyCL, type: Monoid['type'], given?: BuildOptions): BuildOptions | undefined {
  if (!(type instanceof Struct && context.quirks.cannotInlineStructResults)) return given;
  const settings = settingsOf(given);
  return { ...settings, options: `${checkString('options', settings.options ?? '')} -cl-opt-disable` };
}
