/** The smallest multiple of `quantum` that is at least `minimum`. */
export function roundUp(quantum: number, minimum: number): number {
  return Math.ceil(minimum / quantum) * quantum;
}

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

export const powerOfTwoAtLeast = (count: number): number => 2 ** Math.ceil(Math.log2(count));
export const powerOfTwoAtMost = (count: number): number => 2 ** Math.floor(Math.log2(count));
