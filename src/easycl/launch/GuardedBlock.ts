import { IdlePool } from '../../commands/IdlePool';
import { roundUp } from '../../layout/arithmetic';
import { allocateBytes, uint8ViewOf } from '../../layout/bytes';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { addressOf } from '../../opencl/library';

/** The largest host array that gets guard bytes. */
export const MAX_GUARDED_BYTES = 2 ** 20;
/** The size of the guard on each side of the array. */
const GUARD_BYTES = 2 ** 14;
/** Read as a float of any width this pattern is tiny, so an out-of-bounds `+=` changes it too. */
const PATTERN = Buffer.alloc(GUARD_BYTES, 0xa5);
const MAX_IDLE_BLOCKS = 8;

const idleBlocks = new IdlePool<GuardedBlock>(MAX_IDLE_BLOCKS, Infinity);

/** A copy of a host array with guard bytes on both sides, which absorb and reveal an out-of-bounds write. */
export class GuardedBlock {
  readonly bytes: Uint8Array;
  readonly address: number;
  private readonly guards: readonly [before: Uint8Array, after: Uint8Array];

  static copyOf(source: ArrayBufferView): GuardedBlock {
    const block = idleBlocks.take(source.byteLength) ?? new GuardedBlock(source.byteLength);
    block.bytes.set(uint8ViewOf(source));
    return block;
  }

  private constructor(readonly byteLength: number) {
    const allocation = allocateBytes(byteLength + 2 * GUARD_BYTES + LARGEST_ALIGNMENT).fill(PATTERN[0]!);
    this.address = roundUp(LARGEST_ALIGNMENT, addressOf(allocation)) + GUARD_BYTES;
    const start = this.address - addressOf(allocation);
    const end = start + byteLength;
    this.bytes = allocation.subarray(start, end);
    this.guards = [allocation.subarray(start - GUARD_BYTES, start), allocation.subarray(end, end + GUARD_BYTES)];
  }

  /** The offset from the array's start of the furthest guard byte that was overwritten, or undefined if none was. */
  overwrittenGuardByte(): number | undefined {
    const [before, after] = this.guards;
    const isChanged = (byte: number): boolean => byte !== PATTERN[0];
    if (!PATTERN.equals(after)) return this.bytes.length + after.findLastIndex(isChanged);
    return PATTERN.equals(before) ? undefined : before.findIndex(isChanged) - GUARD_BYTES;
  }

  /** Returns the block to the pool. Its guard bytes must be intact. */
  giveBack(): void {
    idleBlocks.give(this);
  }
}
