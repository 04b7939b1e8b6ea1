import { Struct } from '../../layout/struct';
import type { NumericType } from '../../layout/types';

/** The OpenCL C that filter.cl needs for one element type. */
export interface FilteredType {
  /** Declares `easycl_t`. */
  readonly typedef: string;
  /** Declares `x`, and loads element `i` into it. */
  readonly load: string;
  /** The type that elements are copied as, chosen so that every byte is preserved. */
  readonly moved: string;
}

/**
 * A host `Struct` does not know its name in C. If the preamble declares the struct, use that name, so that `x` can be
 * passed to the preamble's functions. Otherwise declare the struct anew.
 */
function structTypedef(type: Struct, preamble: string): string {
  const [before] = type.declaration('easycl_t').split('easycl_t') as [string];
  const name = /^\w+/.exec(preamble.split(before)[1] ?? '')?.[0];
  return name ? `typedef ${name} easycl_t;` : type.declaration('easycl_t');
}

export function filteredType(type: NumericType | Struct, preamble: string): FilteredType {
  const plain = { load: 'easycl_t x = easycl_input[i]', moved: 'easycl_t' };
  if (type instanceof Struct) return { ...plain, typedef: structTypedef(type, preamble) };
  const width = type.width > 1 ? type.width : '';
  // A 3-wide vector is copied as a 4-wide one, since a driver may otherwise store anything in the fourth component.
  const movedWidth = width === 3 ? 4 : width;
  const { name } = type.scalar;
  if (name !== 'half') return { ...plain, typedef: `typedef ${type.name} easycl_t;`, moved: `${name}${movedWidth}` };
  // vload_half works even on a device without half arithmetic.
  const load = `float${width} x = vload${width && 'a'}_half${width}(i, easycl_input)`;
  return { typedef: 'typedef half easycl_t;', load, moved: `ushort${movedWidth}` };
}
