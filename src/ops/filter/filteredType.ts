import { Struct } from '../../layout/struct';
import type { NumericType } from '../../layout/types';

/** How the kernels of a filter spell an element. */
export interface FilteredType {
  /** Declares `easycl_t`. */
  readonly typedef: string;
  /** Declares `x`. */
  readonly load: string;
  /** The type that it is copied as. */
  readonly moved: string;
}

/** A struct has no name on the host. If the preamble has its declaration, `x` takes that type, and so fits the functions there. */
function structTypedef(type: Struct, preamble: string): string {
  const [before] = type.declaration('easycl_t').split('easycl_t') as [string];
  const name = /^\w+/.exec(preamble.split(before)[1] ?? '')?.[0];
  return name ? `typedef ${name} easycl_t;` : type.declaration('easycl_t');
}

export function filteredType(type: NumericType | Struct, preamble: string): FilteredType {
  const plain = { load: 'easycl_t x = easycl_input[i]', moved: 'easycl_t' };
  if (type instanceof Struct) return { ...plain, typedef: structTypedef(type, preamble) };
  // A driver may store anything in the fourth lane of a 3-wide vector.
  const lanes = type.width === 3 ? 4 : type.width > 1 ? type.width : '';
  const { name } = type.scalar;
  if (name !== 'half') return { ...plain, typedef: `typedef ${type.name} easycl_t;`, moved: `${name}${lanes}` };
  // Without half arithmetic, halves can still be loaded.
  const width = type.width > 1 ? type.width : '';
  const load = `float${width} x = vload${width && 'a'}_half${width}(i, easycl_input)`;
  return { typedef: 'typedef half easycl_t;', load, moved: `ushort${lanes}` };
}
