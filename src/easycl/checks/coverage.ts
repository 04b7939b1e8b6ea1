import type { Range } from '../../wrappers/storage/Ranges';
import type { LaunchSpace, Question } from './LaunchSpace';

/** How much the offset grows per unit of each variable. Undefined unless the offset is linear in the variables. */
function slopesOf(
  { terms, ranges: { least, most } }: LaunchSpace,
  { offset, places, variables }: Question,
): number[] | undefined {
  const slopes = new Map<number, number[] | undefined>();
  const zeroSlopes = variables.map(() => 0);
  const knownSlopes = (place: number): number[] | undefined =>
    least[place] === most[place] ? zeroSlopes : slopes.get(place);
  const slopeOf = (place: number): number[] | undefined => {
    const term = terms[place]!;
    if (least[place] === most[place] || variables.includes(place))
      return variables.map((each) => Number(each === place));
    const x = term[1];
    const y = term[2] ?? 0;
    const xSlopes = knownSlopes(x);
    const ySlopes = knownSlopes(y);
    switch (term[0]) {
      case 'wrap':
      case 'within':
        return least[x]! >= term[2] && most[x]! <= term[3] ? xSlopes : undefined;
      case 'add':
      case 'subtract':
        return ySlopes && xSlopes?.map((slope, at) => slope + (term[0] === 'add' ? ySlopes[at]! : -ySlopes[at]!));
      case 'multiply':
        if (least[y] === most[y]) return xSlopes?.map((slope) => slope * least[y]!);
        return least[x] === most[x] ? ySlopes?.map((slope) => slope * least[x]!) : undefined;
      default:
        return undefined;
    }
  };
  for (const place of [...variables, ...places]) slopes.set(place, slopeOf(place));
  return knownSlopes(offset);
}

/**
 * The byte range that an access of `bytes` bytes certainly touches over the whole launch. Undefined if the range may
 * have gaps.
 */
export function surelyCovered(space: LaunchSpace, question: Question, bytes: number): Range | undefined {
  const box = space.narrowed(question);
  if (!box || !space.holdsThroughout(question, box)) return undefined;
  const slopes = slopesOf(space, question);
  if (!slopes) return undefined;
  const steps = slopes.map((slope, at) => [Math.abs(slope), box[2 * at + 1]! - box[2 * at]!] as const);
  // From the smallest stride up, each stride must be no longer than the range covered so far.
  let covered = bytes;
  for (const [stride, count] of steps.sort((a, b) => a[0] - b[0])) {
    if (count > 0 && stride > covered) return undefined;
    covered += stride * count;
  }
  // The range of the offset is exact only if no variable appears in it twice.
  const start = space.ranges.least[question.offset]!;
  const last = space.ranges.most[question.offset]!;
  return last + bytes - start === covered ? [start, start + covered] : undefined;
}
