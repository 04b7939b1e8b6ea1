import type { Submission } from '../../commands/Submission';
import type { Argument } from '../arguments/Argument';

/**
 * If the argument `at` is a new array that the call writes, lets it have a disposed array's memory. That needs no zeros if
 * the call `fills` the argument without reading it, and has no other argument through which to see the old data.
 */
export function reuseMemory(submission: Submission, args: readonly Argument[], at: number, fills: () => boolean): void {
  const argument = args[at]!;
  if (argument.kind !== 'buffer' || argument.direction === 'in' || !argument.region.isWhole) return;
  const { storage, owner } = argument.region;
  const isAlone = args.every(
    (other, index) => index === at || other.kind !== 'buffer' || other.region.storage !== storage,
  );
  storage.reuse(submission, owner.pool, () => isAlone && fills());
}
