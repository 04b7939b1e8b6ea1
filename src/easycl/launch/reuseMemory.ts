import type { Submission } from '../../commands/Submission';
import type { Argument } from '../arguments/Argument';

/**
 * If `args[at]` is an output buffer with no device memory yet, gives it a disposed array's memory from the pool. That
 * memory is zeroed, unless `fills()` says that the call overwrites it all without reading it, and no other argument
 * shares the buffer.
 */
export function reuseMemory(submission: Submission, args: readonly Argument[], at: number, fills: () => boolean): void {
  const argument = args[at]!;
  if (argument.kind !== 'buffer' || argument.direction === 'in' || !argument.region.isWhole) return;
  const { storage, owner } = argument.region;
  const isUnaliased = args.every(
    (other, index) => index === at || other.kind !== 'buffer' || other.region.storage !== storage,
  );
  storage.reuse(submission, owner.pool, () => isUnaliased && fills());
}
