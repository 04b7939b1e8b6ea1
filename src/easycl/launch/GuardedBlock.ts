import { IdlePool } from '../../commands/IdlePool';
import { roundUp } from '../../layout/arithmetic';
import { allocateBytes, uint8ViewOf } from '../../layout/bytes';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { addressOf } from '../../opencl/library';

/** The largest host array that is guarded, and the bytes on each side of it. */
export const MAX_GUARDED_BYTES = 2 ** 20;
const GUARD_BYTES = 2 ** 14;
/** As a float of any width this is tiny, so adding to it changes it. */
const PATTERN = Buffer.alloc(GUARD_BYTES, 0xa5);
const MAX_IDLE_BLOCKS = 8;

const idle = new IdlePool<GuardedBlock>(MAX_IDLE_BLOCKS, Infinity);

/** Host memory that stands in for an array, with guard bytes on both sides to catch and absorb a stray write. */
export class GuardedBlock {
  readonly bytes: Uint8Array;
  readonly address: number;
  private readonly guards: readonly [before: Uint8Array, after: Uint8Array];

  static copyOf(source: ArrayBufferView): GuardedBlock {
    const block = idle.take(source.byteLength) ?? new GuardedBlock(source.byteLength);
    block.bytes.set(uint8ViewOf(source));
    return block;
  }

  private constructor(readonly byteLength: number) {
    const room = allocateBytes(byteLength + 2 * GUARD_BYTES + LARGEST_ALIGNMENT).fill(PATTERN[0]!);
    this.address = roundUp(LARGEST_ALIGNMENT, addressOf(room)) + GUARD_BYTES;
    const start = this.address - addressOf(room);
    const end = start + byteLength;
    this.bytes = room.subarray(start, end);
    this.guards = [room.subarray(start - GUARD_BYTES, start), room.subarray(end, end + GUARD_BYTES)];
  }

  /** The outermost guard byte that has changed, counted from the array's start. */
  strayByte(): number | undefined {
    const [before, after] = this.guards;
    const isChanged = (byte: number): boolean => byte !== PATTERN[0];
    if (!PATTERN.equals(after)) return this.bytes.length + after.findLastIndex(isChanged);
    return PATTERN.equals(before) ? undefined : before.findIndex(isChanged) - GUARD_BYTES;
  }

  /** Only for a block whose guards are whole. */
  giveBack(): void {
    idle.give(this);
  }
}
