import type { LaunchPart } from './LaunchPart';
import type { Box, LaunchSpace, Question } from './LaunchSpace';

/** How many boxes one search may look at, and how many if it came to no end the last time. */
const [MAX_BOXES, FEW_BOXES] = [600, 12];
/** A loop with no known end is searched this far. */
const FAR = 2 ** 40;

interface Part {
  readonly box: Box;
  /** No offset in the box is further. */
  readonly bound: number;
}

/**
 * Looks for the furthest offset that some work-item surely reaches: upwards for a `sign` of 1, and downwards for -1. It splits the
 * launch until it has a part where the condition holds whatever the data, so its answer has a witness. If it stops early, it has
 * only failed to prove an overrun.
 */
export class FurthestOffset {
  private best = 0;
  private boxes = 0;
  /** The launch and the limit for which it last came to no end. Another scalar is unlikely to change that. */
  private undecided: { readonly shape: LaunchPart; readonly limit: number } | undefined;

  constructor(
    private readonly space: LaunchSpace,
    private readonly question: Question,
    private readonly sign: 1 | -1,
  ) {}

  past(limit: number, shape: LaunchPart): number | undefined {
    const { sign, space, undecided } = this;
    const start = (this.best = sign * limit);
    const isHard = undecided?.shape === shape && undecided.limit === limit;
    const open: Part[] = [];
    this.boxes = 0;
    this.examine(open);
    while (open.length > 0 && !space.isSpent && this.boxes < (isHard && this.best === start ? FEW_BOXES : MAX_BOXES))
      open.push(...this.split(open.pop()!));
    if (this.best > start) return sign * this.best;
    if (open.length > 0) this.undecided = { shape, limit };
    return undefined;
  }

  /** The parts that are worth a look, with the most promising one last. */
  private split({ box, bound }: Part): Part[] {
    const parts: Part[] = [];
    let at = 0;
    while (at < box.length && box[at] === box[at + 1]) at += 2;
    if (bound <= this.best || at === box.length) return parts;
    const [first, last] = [box[at]!, box[at + 1]!];
    const middle = Math.floor((first + last) / 2);
    // Most indexes are furthest at one end, so the ends are parts of their own, and come last to be taken first.
    const ends = [first + 1, middle, middle + 1, last - 1, first, first, last, last];
    for (let each = 0; each < ends.length; each += 2)
      if (ends[each]! <= ends[each + 1]!) this.examine(parts, box.toSpliced(at, 2, ends[each]!, ends[each + 1]!));
    return parts.sort((a, b) => a.bound - b.bound || 0);
  }

  /** Takes any witness that `whole` is, and adds it to `parts` if it may hold a further one. */
  private examine(parts: Part[], whole?: Box): void {
    const { space, question, sign } = this;
    const { least, most } = space.ranges;
    const { offset } = question;
    this.boxes++;
    const box = space.narrowed(question, whole);
    const bound = sign > 0 ? most[offset]! : -least[offset]!;
    if (!box || bound <= this.best) return;
    for (let at = 0; at < box.length; at += 2) box[at + 1] = Math.min(box[at + 1]!, box[at]! + FAR);
    if (space.holdsThroughout(question, box) && Number.isFinite(least[offset]! + most[offset]!))
      this.best = Math.max(this.best, sign > 0 ? least[offset]! : -most[offset]!);
    parts.push({ box, bound });
  }
}
