export function roundUp(quantum: number, minimum: number): number {
  return Math.ceil(minimum / quantum) * quantum;
}

export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}
