import type { Memory } from '../../commands/Memory';
import { EasyCLError } from '../../errors/EasyCLError';
import { withMismatchLocation } from '../../errors/Mismatch';
import { detachedError, isDetached, uint8ViewOf } from '../../layout/bytes';
import { elementOfScalar, hostDataOf } from '../../layout/elements';
import type { HostArgument } from '../arguments/Argument';
import { PlainArray } from '../arguments/PlainArray';
import { checkElements } from '../arguments/pointerTypes';
import type { GuardedBlock } from './GuardedBlock';

/** One host array on its way to a kernel and back. */
export class StagedArray {
  readonly isOutput: boolean;
  /** The array's own bytes, or a copy of them. */
  bytes: ArrayBufferView;
  /** Set if `bytes` is a copy of an output: writes the results into the user's array. */
  copyBack: (() => void) | undefined;
  /** Whether the kernel is proved to write every byte of the array. */
  isFilled = false;
  /** The host address of `bytes`. Set only on a device that shares host memory. */
  address = 0;
  /** The host memory that the device uses directly: `bytes` or `guarded.bytes`. Undefined if the array is uploaded. */
  inPlace: ArrayBufferView | undefined;
  guarded: GuardedBlock | undefined;
  memory: Memory | undefined;

  /** Checks the array again, because it may have changed since it was passed. A plain array is converted to bytes. */
  constructor(
    readonly argument: HostArgument,
    readonly index: number,
  ) {
    const { slot, value, direction } = argument;
    this.isOutput = direction !== 'in';
    this.bytes = withMismatchLocation(slot.where, () => {
      const data = hostDataOf(slot.where, value);
      const plain = data ? undefined : new PlainArray(value as unknown[], slot.numeric!, direction);
      const { bytes } = data ?? plain!;
      checkElements(slot, data?.element ?? elementOfScalar(slot.numeric!.scalar), bytes.byteLength);
      if (plain && this.isOutput) this.copyBack = () => plain.copyBack(this.isFilled);
      return bytes;
    });
  }

  /** The user's typed arrays that receive the results: the array itself, or the rows of a nested array. */
  private get views(): ArrayBufferView[] {
    const { slot, value } = this.argument;
    if (!Array.isArray(value)) return [hostDataOf(slot.where, value)!.bytes];
    return typeof value[0] === 'object' ? (value as unknown[]).filter((row) => ArrayBuffer.isView(row)) : [];
  }

  /** Whether this array's `copyBack` writes into the `ArrayBuffer` of the given array. */
  copiesBackInto({ bytes }: StagedArray): boolean {
    return this.copyBack !== undefined && this.views.some(({ buffer }) => buffer === bytes.buffer);
  }

  overlaps({ address, bytes }: StagedArray): boolean {
    return this.address < address + bytes.byteLength && address < this.address + this.bytes.byteLength;
  }

  /** Switches to a copy, so that the user's array changes only when the results are delivered. */
  useCopy(): void {
    const target = uint8ViewOf(this.bytes);
    const copy = target.slice();
    this.bytes = copy;
    this.copyBack = () => target.set(copy);
  }

  /** Throws if the kernel overwrote guard bytes, or if the array was detached, as when WebAssembly memory grows. */
  checkResults(): void {
    const { where, parameter } = this.argument.slot;
    if (this.isOutput && (this.guarded ?? this.copyBack) && this.views.some(isDetached)) throw detachedError(where);
    const byte = this.guarded?.overwrittenGuardByte();
    if (byte === undefined) return;
    const { name, size = 1 } = parameter;
    const problem = `has ${this.guarded!.byteLength / size} elements, but the kernel wrote ${name}[${Math.floor(byte / size)}]`;
    const advice =
      'Pass a longer array, or correct the indexes that the kernel is given. A checked run (EASYCL_CHECKED=1) or "easycl check" finds the line';
    throw new EasyCLError('OUT_OF_RANGE', `${where}: ${problem}. ${advice}.`);
  }

  /** Copies the results into the user's array, if the kernel worked on a host-side copy. */
  deliver(): void {
    if (this.guarded && this.isOutput) uint8ViewOf(this.bytes).set(this.guarded.bytes);
    this.copyBack?.();
    this.guarded?.giveBack();
  }
}
