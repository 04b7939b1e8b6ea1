import { EasyCLError } from '../../errors/EasyCLError';

/** Throws if `count` does not fit a `uint`, which the kernels use for counts and indexes. */
export function checkFitsUint(where: string, count: number): void {
  if (count < 2 ** 32) return;
  const message = `${where}: got ${count} elements, but it counts at most ${2 ** 32 - 1}. Work in parts, with range.`;
  throw new EasyCLError('LIMIT_EXCEEDED', message);
}
