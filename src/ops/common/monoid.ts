import type { Slot } from '../../easycl/arguments/Argument';
import { checkStruct } from '../../easycl/arguments/pointerTypes';
import type { EasyCL } from '../../easycl/EasyCL';
import { checkString, invalid } from '../../errors/checks';
import { Mismatch } from '../../errors/Mismatch';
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
  /** The pieces of code that `MONOID` takes. */
  readonly code: Readonly<Record<'preamble' | 'type' | 'combine' | 'identity', string>>;
}

export function typeOf(where: string, type: unknown): NumericType | Struct {
  const known = type instanceof Struct ? (type as Struct) : NUMERIC_TYPES.get(type as string);
  if (known) return known;
  throw invalid(`${where}: type`, "a scalar or vector type's name, such as 'float', or a struct", type);
}

export function readMonoid(
  { name, preamble }: Definition,
  options: Readonly<Record<'type' | 'combine' | 'identity', unknown>>,
): Monoid {
  const type = typeOf(name, options.type);
  const [combine, identity] = [
    statement(`${name}: combine`, options.combine),
    statement(`${name}: identity`, options.identity),
  ];
  // A struct has no name on the host. The identity has its type, and most often spells it.
  const spelled = /^\s*\(([\w\s]+)\)\s*\{/.exec(identity)?.[1];
  const typeName = type instanceof Struct ? (spelled ?? `__typeof__(${identity.slice(0, -1)}\n)`) : type.name;
  return { type, code: { preamble, type: typeName, combine, identity } };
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
