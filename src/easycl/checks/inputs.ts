import { dataViewOf, readScalar } from '../../layout/scalars';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import type { Term } from '../../source/analysis/indexes/Term';
import type { Argument, Slot } from '../arguments/Argument';

/** Where the value of the `argument` term at `place` comes from. */
export interface Input {
  readonly place: number;
  readonly index: number;
  /** For a vector or a struct, the integer's type and its first byte. */
  readonly scalar: Scalar | undefined;
  readonly offset: number;
}

/** The inputs among the terms at `places`. */
export function inputsOf(terms: readonly Term[], slots: readonly Slot[], places = [...terms.keys()]): Input[] {
  return places.flatMap((place) => {
    const term = terms[place]!;
    if (term[0] !== 'argument') return [];
    const [, index, lane, field] = term;
    const scalar = (field ? NUMERIC_TYPES.get(field) : slots[index]!.numeric)?.scalar;
    return { place, index, scalar, offset: field ? lane : lane * (scalar?.size ?? 0) };
  });
}

/** Makes no view of the bytes, since a repeated launch must not allocate. */
function integerAt(bytes: Uint8Array, offset: number, { size, kind }: Scalar): number {
  let value = bytes[offset + size - 1]!;
  if (kind === 'signed' && value >= 128) value -= 256;
  for (let at = size - 2; at >= 0; at--) value = value * 256 + bytes[offset + at]!;
  return value;
}

/** Infinity stands for a value that cannot be read. */
export function valueOfInput(args: readonly Argument[], { index, scalar, offset }: Input): number {
  const argument = args[index]!;
  if (argument.kind === 'scalar') return Number(argument.value);
  if (argument.kind !== 'bytes') return argument.kind === 'null' ? 0 : 1;
  const { bytes } = argument;
  if (!scalar || offset + scalar.size > bytes.byteLength) return Infinity;
  return bytes instanceof Uint8Array
    ? integerAt(bytes, offset, scalar)
    : Number(readScalar(dataViewOf(bytes), offset, scalar));
}
