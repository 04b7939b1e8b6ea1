/** Thrown by a check if the device lacks the feature that it tests. */
export class NotSupported extends Error {}

export const series = (length: number, at: (index: number) => number): number[] =>
  Array.from({ length }, (_, index) => at(index));

/** Throws at the first element that differs. */
export function compare(what: string, got: ArrayLike<number | bigint>, expected: ArrayLike<number | bigint>): void {
  for (let at = 0; at < Math.max(got.length, expected.length); at++)
    if (got[at] !== expected[at]) throw new Error(`${what}: value ${at} is ${got[at]}, not ${expected[at]}`);
}
