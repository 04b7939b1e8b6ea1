import type { LaunchSpace } from '../easycl/checks/LaunchSpace';
import { greatestCommonDivisor } from '../layout/arithmetic';

/**
 * A strided access, such as `out[i + j * n]` in a loop over `j`, reaches all over its array. But if the array is seen as rows of
 * `n`, it keeps to a few columns. These functions find such a row length, the pitch, and the columns. Both read the ranges that
 * `space` has just worked out.
 */

type Interval = readonly [least: number, most: number];

/** The term's operands that are added up to make it, each with its constant factor. Undefined if it is no such sum. */
function summandsOf({ terms, ranges }: LaunchSpace, place: number): [operand: number, factor: number][] | undefined {
  const { least, most } = ranges;
  const term = terms[place]!;
  switch (term[0]) {
    case 'add':
    case 'subtract':
      return [
        [term[1], 1],
        [term[2], term[0] === 'add' ? 1 : -1],
      ];
    case 'multiply':
      if (least[term[2]] === most[term[2]]) return [[term[1], least[term[2]]!]];
      return least[term[1]] === most[term[1]] ? [[term[2], least[term[1]]!]] : undefined;
    case 'wrap':
    case 'within':
      return least[term[1]]! >= term[2] && most[term[1]]! <= term[3] ? [[term[1], 1]] : undefined;
    default:
      return undefined;
  }
}

/** By how much the term at `root` grows with each of the things that vary in it. */
export function stridesOf(space: LaunchSpace, root: number): number[] {
  const { least, most } = space.ranges;
  const [seen, strides] = [new Set<string>(), new Set<number>()];
  const visit = (place: number, factor: number): void => {
    if (least[place] === most[place] || seen.has(`${place} ${factor}`) || !Number.isSafeInteger(factor)) return;
    seen.add(`${place} ${factor}`);
    const summands = summandsOf(space, place);
    if (!summands) strides.add(factor);
    for (const [operand, by] of summands ?? []) visit(operand, Math.abs(factor * by));
  };
  visit(root, 1);
  return [...strides];
}

/** An interval that holds the term at `root`, give or take a multiple of `pitch`. It starts in the first row. */
export function columnsOf(space: LaunchSpace, root: number, pitch: number): Interval {
  const { least, most } = space.ranges;
  const known = new Map<string, Interval>();
  const reduced = ([low, high]: Interval, modulus: number): Interval => {
    if (!Number.isSafeInteger(low) || !Number.isSafeInteger(high) || high - low >= modulus) return [0, modulus - 1];
    const start = ((low % modulus) + modulus) % modulus;
    return [start, start + high - low];
  };
  const sumOf = (summands: readonly [number, number][], modulus: number): Interval => {
    let [low, high] = [0, 0];
    for (const [operand, factor] of summands) {
      if (!Number.isSafeInteger(factor)) return [0, modulus - 1];
      // A factor that the modulus divides leaves a modulus of 1, so the operand drops out.
      const [a, b] = residuesOf(operand, modulus / greatestCommonDivisor(Math.abs(factor), modulus));
      const [from, to] = reduced(factor < 0 ? [b * factor, a * factor] : [a * factor, b * factor], modulus);
      [low, high] = [low + from, high + to];
    }
    return reduced([low, high], modulus);
  };
  function residuesOf(place: number, modulus: number): Interval {
    const key = `${place} ${modulus}`;
    if (!known.has(key)) {
      const plain = reduced([least[place]!, most[place]!], modulus);
      const summands = plain[0] < plain[1] && summandsOf(space, place);
      const summed = summands ? sumOf(summands, modulus) : plain;
      known.set(key, summed[1] - summed[0] < plain[1] - plain[0] ? summed : plain);
    }
    return known.get(key)!;
  }
  return residuesOf(root, pitch);
}
