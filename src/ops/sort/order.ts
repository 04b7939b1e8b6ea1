import type { Scalar } from '../../layout/types';
import type { TemplateValues } from '../../templates/render';

/** The unsigned OpenCL C type for each size in bytes. */
export const UNSIGNED_TYPES: Readonly<Record<number, string>> = { 1: 'uchar', 2: 'ushort', 4: 'uint', 8: 'ulong' };
const INFINITY_BITS: Readonly<Record<number, string>> = { 2: '0x7C00', 4: '0x7F800000', 8: '0x7FF0000000000000' };

/** The template variables of order.cl. */
export function orderValues({ size, kind }: Scalar): TemplateValues {
  return { word: UNSIGNED_TYPES[size], size, kind, infinity: INFINITY_BITS[size] };
}

/** The argument `flip` of `rank_of` in order.cl: all bits set to reverse the order, and else 0. */
export function flipOf({ size }: Scalar, isReversed: boolean): number | bigint {
  const flip = isReversed ? 2n ** BigInt(8 * size) - 1n : 0n;
  return size === 8 ? flip : Number(flip);
}
