// A strided access, such as `out[i + j * n]` in a loop over `j`, spans its whole array. But if the array is treated as
// rows of `n`, each piece touches only a few columns. `stridesOf` finds candidates for that row length (the pitch), and
// `columnsOf` finds the columns. Both read the bounds that `space` has just computed for the terms of an index.

import type { LaunchSpace } from '../easycl/checks/LaunchSpace';
import { greatestCommonDivisor } from '../layout/arithmetic';

type Interval = readonly [least: number, most: number];

/** Writes a term as a sum of operands, each with a constant factor. Undefined if the term is not such a sum. */
function summandsOf(
  { terms, ranges }: LaunchSpace,
  termIndex: number,
): [operand: number, factor: number][] | undefined {
  const { least, most } = ranges;
  const term = terms[termIndex]!;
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

/**
 * The strides of the term at `root`: its coefficient for each value in it that varies, such as an id or a loop counter.
 */
export function stridesOf(space: LaunchSpace, root: number): number[] {
  const { least, most } = space.ranges;
  const seen = new Set<string>();
  const strides = new Set<number>();
  const visit = (termIndex: number, factor: number): void => {
    if (least[termIndex] === most[termIndex] || seen.has(`${termIndex} ${factor}`) || !Number.isSafeInteger(factor))
      return;
    seen.add(`${termIndex} ${factor}`);
    const summands = summandsOf(space, termIndex);
    if (!summands) strides.add(factor);
    for (const [operand, operandFactor] of summands ?? []) visit(operand, Math.abs(factor * operandFactor));
  };
  visit(root, 1);
  return [...strides];
}

/**
 * An interval that contains the term at `root`, modulo `pitch`. It starts in the first row, and may end in the second.
 */
export function columnsOf(space: LaunchSpace, root: number, pitch: number): Interval {
  const { least, most } = space.ranges;
  const memo = new Map<string, Interval>();
  const reduce = ([low, high]: Interval, modulus: number): Interval => {
    if (!Number.isSafeInteger(low) || !Number.isSafeInteger(high) || high - low >= modulus) return [0, modulus - 1];
    const start = ((low % modulus) + modulus) % modulus;
    return [start, start + high - low];
  };
  const sumOf = (summands: readonly [number, number][], modulus: number): Interval => {
    let low = 0;
    let high = 0;
    for (const [operand, factor] of summands) {
      if (!Number.isSafeInteger(factor)) return [0, modulus - 1];
      // A factor that the modulus divides leaves a modulus of 1, so the operand drops out.
      const [a, b] = residuesOf(operand, modulus / greatestCommonDivisor(Math.abs(factor), modulus));
      const [from, to] = reduce(factor < 0 ? [b * factor, a * factor] : [a * factor, b * factor], modulus);
      low += from;
      high += to;
    }
    return reduce([low, high], modulus);
  };
  // The narrower of two estimates: from the term's own bounds, and from its summands.
  function residuesOf(termIndex: number, modulus: number): Interval {
    const key = `${termIndex} ${modulus}`;
    if (!memo.has(key)) {
      const plain = reduce([least[termIndex]!, most[termIndex]!], modulus);
      const summands = plain[0] < plain[1] && summandsOf(space, termIndex);
      const summed = summands ? sumOf(summands, modulus) : plain;
      memo.set(key, summed[1] - summed[0] < plain[1] - plain[0] ? summed : plain);
    }
    return memo.get(key)!;
  }
  return residuesOf(root, pitch);
}
