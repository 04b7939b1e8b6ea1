import { roundUp } from '../../layout/arithmetic';
import { checkDepth } from '../text/Unreadable';
import { alignmentOf, type Composite, type CType, sizeOf } from './CType';

export interface DeclaredMember {
  readonly name: string;
  readonly type: CType;
  readonly hasOwnPacking: boolean;
}

interface Packing {
  readonly isPacked: boolean;
  readonly aligned: number | undefined;
  /** False if something else, such as a pragma, may have moved the members. */
  readonly isKnown: boolean;
}

const depthOf = (type: CType): number =>
  type.kind === 'array' ? 1 + depthOf(type.of) : type.kind === 'composite' ? (type.composite.depth ?? 0) : 0;

/** Fills in `composite`. Where one member's place is in doubt, it gets no offsets and no size. */
export function layOut(
  composite: Composite,
  members: readonly DeclaredMember[],
  { isPacked, aligned, isKnown }: Packing,
): void {
  composite.depth = checkDepth(1 + members.reduce((most, { type }) => Math.max(most, depthOf(type)), 0));
  let [end, alignment] = [0, aligned ?? 1];
  const offsets = members.map(({ type, hasOwnPacking }) => {
    const needs = alignmentOf(type) ?? NaN;
    // Compilers treat `aligned` on a member and on its typedef differently if it is packed, or is less than natural.
    const isInDoubt =
      type.aligned !== undefined && (isPacked || needs < (alignmentOf({ ...type, aligned: undefined }) ?? Infinity));
    const step = isInDoubt || hasOwnPacking ? NaN : isPacked ? 1 : needs;
    const offset = composite.isUnion ? 0 : roundUp(step, end);
    end = Math.max(end, offset + (sizeOf(type) ?? NaN));
    alignment = Math.max(alignment, step);
    return offset;
  });
  const size = roundUp(alignment, end);
  const isPlaced = isKnown && aligned !== 0 && Number.isSafeInteger(size);
  composite.fields = members.map(({ name, type }, index) => ({
    name,
    type,
    offset: isPlaced ? offsets[index] : undefined,
  }));
  if (isPlaced) Object.assign(composite, { size, alignment });
}
