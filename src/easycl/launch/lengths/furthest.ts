import type { Box, LaunchSpace, Question } from './LaunchSpace';

/** How many boxes one search may look at. If it stops early, it has only failed to prove an overrun. */
const MAX_BOXES = 400;
/** A loop with no known end is searched this far. */
const FAR = 2 ** 40;

/**
 * The furthest offset past `limit` that some work-item surely reaches: upwards for a `sign` of 1, and downwards for -1. It
 * splits the launch until it has a part where the condition holds whatever the data, so its answer has a witness.
 */
export function furthestOffset(
  space: LaunchSpace,
  question: Question,
  sign: 1 | -1,
  limit: number,
): number | undefined {
  const { least, most } = space.ranges;
  const { offset } = question;
  let best = sign * limit;
  let boxes = 0;

  const examine = (whole?: Box): { box: Box; bound: number } | [] => {
    boxes++;
    const box = space.narrowed(question, whole)?.map((end) => Math.min(end, FAR));
    const bound = sign > 0 ? most[offset]! : -least[offset]!;
    if (!box || bound <= best) return [];
    if (space.holdsThroughout(question, box) && Number.isFinite(least[offset]! + most[offset]!))
      best = Math.max(best, sign > 0 ? least[offset]! : -most[offset]!);
    return { box, bound };
  };

  const open = [examine()].flat();
  for (let next = open.pop(); next && boxes < MAX_BOXES; next = open.pop()) {
    const { box, bound } = next;
    const at = box.findIndex((end, index) => index % 2 === 0 && end < box[index + 1]!);
    if (bound <= best || at < 0) continue;
    const [first, last] = [box[at]!, box[at + 1]!];
    const middle = Math.floor((first + last) / 2);
    // Most indexes are furthest at one end, so the ends are parts of their own, and come last to be taken first.
    const parts = [
      [first + 1, middle],
      [middle + 1, last - 1],
      [first, first],
      [last, last],
    ] as const;
    const found = parts.flatMap(([from, to]) => (from <= to ? examine(box.with(at, from).with(at + 1, to)) : []));
    open.push(...found.sort((a, b) => a.bound - b.bound || 0));
  }
  return best > sign * limit ? sign * best : undefined;
}
