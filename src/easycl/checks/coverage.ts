import type { Range } from '../../wrappers/storage/Ranges';
import type { LaunchSpace, Question } from './LaunchSpace';

/** By how much the offset grows with each variable; undefined where that is not a constant. */
function slopesOf(
  { terms, ranges: { least, most } }: LaunchSpace,
  { offset, places, variables }: Question,
): number[] | undefined {
  const slopes = new Map<number, number[] | undefined>();
  const fixed = variables.map(() => 0);
  const known = (place: number): number[] | undefined => (least[place] === most[place] ? fixed : slopes.get(place));
  const slopeOf = (place: number): number[] | undefined => {
    const term = terms[place]!;
    if (least[place] === most[place] || variables.includes(place))
      return variables.map((each) => Number(each === place));
    const [x, y] = [term[1], term[2] ?? 0];
    const [a, b] = [known(x), known(y)];
    switch (term[0]) {
      case 'wrap':
      case 'within':
        return least[x]! >= term[2] && most[x]! <= term[3] ? a : undefined;
      case 'add':
      case 'subtract':
        return b && a?.map((slope, at) => slope + (term[0] === 'add' ? b[at]! : -b[at]!));
      case 'multiply':
        if (least[y] === most[y]) return a?.map((slope) => slope * least[y]!);
        return least[x] === most[x] ? b?.map((slope) => slope * least[x]!) : undefined;
      default:
        return undefined;
    }
  };
  for (const place of [...variables, ...places]) slopes.set(place, slopeOf(place));
  return known(offset);
}

/** The bytes that an access of `bytes` surely touches, if they are one unbroken run. */
export function surelyCovered(space: LaunchSpace, question: Question, bytes: number): Range | undefined {
  const box = space.narrowed(question);
  if (!box || !space.holdsThroughout(question, box)) return undefined;
  const slopes = slopesOf(space, question);
  if (!slopes) return undefined;
  const steps = slopes.map((slope, at) => [Math.abs(slope), box[2 * at + 1]! - box[2 * at]!] as const);
  let run = bytes;
  for (const [stride, count] of steps.sort((a, b) => a[0] - b[0])) {
    if (count > 0 && stride > run) return undefined;
    run += stride * count;
  }
  // The range of the offset is exact only if no variable appears in it twice.
  const [start, last] = [space.ranges.least[question.offset]!, space.ranges.most[question.offset]!];
  return last + bytes - start === run ? [start, start + run] : undefined;
}
