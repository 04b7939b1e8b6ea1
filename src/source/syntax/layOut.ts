// Computes the member offsets, size and alignment of a struct or a union, by C's rules. The compiler confirms the
// result for kernels' parameters (../analysis/probe.ts).

import { roundUp } from '../../layout/arithmetic';
import { checkDepth } from '../text/Unreadable';
import { alignmentOf, type Composite, type CType, sizeOf } from './CType';

export interface DeclaredMember {
  readonly name: string;
  readonly type: CType;
  /** Whether the member itself has the `packed` attribute. */
  readonly hasOwnPacking: boolean;
}

interface Packing {
  readonly isPacked: boolean;
  readonly aligned: number | undefined;
  /** False if something else, such as a pragma, may have moved the members. */
  readonly isKnown: boolean;
}

function depthOf(type: CType): number {
  if (type.kind === 'array') return 1 + depthOf(type.of);
  return type.kind === 'composite' ? (type.composite.depth ?? 0) : 0;
}

/** Fills in `composite`. If any member's offset is uncertain, it gets no offsets and no size. */
export function layOut(
  composite: Composite,
  members: readonly DeclaredMember[],
  { isPacked, aligned, isKnown }: Packing,
): void {
  composite.depth = checkDepth(1 + members.reduce((most, { type }) => Math.max(most, depthOf(type)), 0));
  // NaN stands for an unknown size or alignment, and spreads to the total.
  let end = 0;
  let alignment = aligned ?? 1;
  const offsets = members.map(({ type, hasOwnPacking }) => {
    const typeAlignment = alignmentOf(type) ?? NaN;
    // In a packed struct, or below the natural alignment, `aligned` acts differently on a member than on its typedef,
    // and the parser does not record which it was on.
    const isUncertain =
      type.aligned !== undefined &&
      (isPacked || typeAlignment < (alignmentOf({ ...type, aligned: undefined }) ?? Infinity));
    let memberAlignment = isPacked ? 1 : typeAlignment;
    if (isUncertain || hasOwnPacking) memberAlignment = NaN;
    const offset = composite.isUnion ? 0 : roundUp(memberAlignment, end);
    end = Math.max(end, offset + (sizeOf(type) ?? NaN));
    alignment = Math.max(alignment, memberAlignment);
    return offset;
  });
  const size = roundUp(alignment, end);
  const hasLayout = isKnown && aligned !== 0 && Number.isSafeInteger(size);
  composite.fields = members.map(({ name, type }, index) => ({
    name,
    type,
    offset: hasLayout ? offsets[index] : undefined,
  }));
  if (hasLayout) Object.assign(composite, { size, alignment });
}
