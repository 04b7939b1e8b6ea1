import { EasyCLError } from '../../errors/EasyCLError';

/** Refuses more elements than a `uint` can count. */
export function checkCountable(where: string, count: number): void {
  if (count < 2 ** 32) return;
  const message = `${where}: got ${count} elements, but it counts at most ${2 ** 32 - 1}. Work in parts, with range.`;
  throw new EasyCLError('LIMIT_EXCEEDED', message);
}
