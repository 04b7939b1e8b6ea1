import { dataViewOf, readScalar } from '../../layout/scalars';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import type { Term } from '../../source/analysis/indexes/Term';
import type { Argument, Slot } from '../arguments/Argument';

/** An integer that a kernel's terms take from an argument: the term at `place` reads the argument at `index`. */
export interface Input {
  readonly place: number;
  readonly index: number;
  /** For a vector or a struct argument: the integer's type, and its offset in bytes. */
  readonly scalar: Scalar | undefined;
  readonly offset: number;
}

/** The inputs for the `argument` terms among `places`; by default, among all terms. */
export function inputsOf(terms: readonly Term[], slots: readonly Slot[], places = [...terms.keys()]): Input[] {
  return places.flatMap((place) => {
    const term = terms[place]!;
    if (term[0] !== 'argument') return [];
    const [, index, lane, field] = term;
    const scalar = (field ? NUMERIC_TYPES.get(field) : slots[index]!.numeric)?.scalar;
    return { place, index, scalar, offset: field ? lane : lane * (scalar?.size ?? 0) };
  });
}

/** Reads a little-endian integer byte by byte, because creating a `DataView` would allocate on every launch. */
function integerAt(bytes: Uint8Array, offset: number, { size, kind }: Scalar): number {
  let value = bytes[offset + size - 1]!;
  if (kind === 'signed' && value >= 128) value -= 256;
  for (let at = size - 2; at >= 0; at--) value = value * 256 + bytes[offset + at]!;
  return value;
}

/** An input's value in this launch, or Infinity if it cannot be read. A pointer is 0 if null, and otherwise 1. */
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
