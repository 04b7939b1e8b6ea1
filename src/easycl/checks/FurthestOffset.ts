import type { LaunchPart } from './LaunchPart';
import type { Box, LaunchSpace, Question } from './LaunchSpace';

/** How many boxes one search may examine. */
const MAX_BOXES = 600;
/** The lower limit for repeating a search that was inconclusive last time. */
const FEW_BOXES = 12;
/** A loop with no known end is searched for this many iterations. */
const MAX_ITERATIONS = 2 ** 40;

interface Part {
  readonly box: Box;
  /**
   * No offset in the box is further than this. Like `best`, it is multiplied by `sign`, so larger is always further.
   */
  readonly bound: number;
}

/**
 * A branch-and-bound search for the furthest offset that some work-item certainly accesses: the highest for a `sign` of
 * 1, the lowest for -1. It splits the launch into boxes until the access's condition holds throughout one, whatever the
 * data, so a result is always a real access. Finding nothing does not prove that the access is in bounds.
 */
export class FurthestOffset {
  private best = 0;
  private boxCount = 0;
  /** The launch and limit of the last inconclusive search. Changing a scalar argument is unlikely to settle it. */
  private inconclusive: { readonly shape: LaunchPart; readonly limit: number } | undefined;

  constructor(
    private readonly space: LaunchSpace,
    private readonly question: Question,
    private readonly sign: 1 | -1,
  ) {}

  /** The furthest offset found beyond `limit`, or undefined if none is found. */
  past(limit: number, shape: LaunchPart): number | undefined {
    const { sign, space, inconclusive } = this;
    const start = sign * limit;
    this.best = start;
    const wasInconclusive = inconclusive?.shape === shape && inconclusive.limit === limit;
    const pending: Part[] = [];
    this.boxCount = 0;
    this.examine(pending);
    while (pending.length > 0 && !space.isOverBudget) {
      const maxBoxes = wasInconclusive && this.best === start ? FEW_BOXES : MAX_BOXES;
      if (this.boxCount >= maxBoxes) break;
      pending.push(...this.split(pending.pop()!));
    }
    if (this.best > start) return sign * this.best;
    if (pending.length > 0) this.inconclusive = { shape, limit };
    return undefined;
  }

  /**
   * Splits a box along its first variable that has several values. Returns the parts to search, most promising last.
   */
  private split({ box, bound }: Part): Part[] {
    const parts: Part[] = [];
    let at = 0;
    while (at < box.length && box[at] === box[at + 1]) at += 2;
    if (bound <= this.best || at === box.length) return parts;
    const first = box[at]!;
    const last = box[at + 1]!;
    const middle = Math.floor((first + last) / 2);
    // Four ranges, as pairs of bounds. Most indexes are furthest at the first or last value, so those two get boxes of
    // their own, placed last so that they are searched first.
    const ends = [first + 1, middle, middle + 1, last - 1, first, first, last, last];
    for (let each = 0; each < ends.length; each += 2)
      if (ends[each]! <= ends[each + 1]!) this.examine(parts, box.toSpliced(at, 2, ends[each]!, ends[each + 1]!));
    return parts.sort((a, b) => a.bound - b.bound || 0);
  }

  /**
   * Updates `best` if the access is certainly made throughout the box `whole` (by default, the whole launch), and adds
   * the box to `parts` if it may contain a further offset.
   */
  private examine(parts: Part[], whole?: Box): void {
    const { space, question, sign } = this;
    const { least, most } = space.ranges;
    const { offset } = question;
    this.boxCount++;
    const box = space.narrowed(question, whole);
    const bound = sign > 0 ? most[offset]! : -least[offset]!;
    if (!box || bound <= this.best) return;
    for (let at = 0; at < box.length; at += 2) box[at + 1] = Math.min(box[at + 1]!, box[at]! + MAX_ITERATIONS);
    if (space.holdsThroughout(question, box) && Number.isFinite(least[offset]! + most[offset]!))
      this.best = Math.max(this.best, sign > 0 ? least[offset]! : -most[offset]!);
    parts.push({ box, bound });
  }
}
