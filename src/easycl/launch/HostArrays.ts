import type { Context } from '../../commands/Context';
import { checkAllocation, type Memory } from '../../commands/Memory';
import type { Borrowed, Submission } from '../../commands/Submission';
import { readBuffer, writeBuffer, zeroBuffer } from '../../commands/transfers';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import { addressOf } from '../../opencl/library';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { HostArgument } from '../arguments/Argument';
import { checkConstantSize } from '../arguments/pointerTypes';
import { GuardedBlock, MAX_GUARDED_BYTES } from './GuardedBlock';
import { StagedArray } from './StagedArray';

/**
 * What the index analysis knows about a launch's writes, by argument index. `fills` is true if every byte is written.
 */
export interface Writes {
  mayWriteOutOfBounds(index: number): boolean;
  fills(index: number): boolean;
}

/**
 * The host arrays of one launch. Each is either used in place, on a device that shares host memory, or copied through a
 * pooled buffer. Either way, the result is as if the kernel had worked on a copy.
 */
export class HostArrays {
  private readonly arrays: StagedArray[] = [];

  constructor(private readonly context: Context) {}

  /** Checks and adds a host array argument. Returns its size in bytes. */
  add(argument: HostArgument, index: number): number {
    const array = new StagedArray(argument, index);
    const { byteLength } = array.bytes;
    // When two outputs overlap, the later argument must win. If the earlier one is copied back at the end of the call,
    // delay this one too, so that it is written last.
    if (array.isOutput && !array.copyBack && this.arrays.some((other) => other.copiesBackInto(array))) array.useCopy();
    checkAllocation(this.context, argument.slot.where, byteLength);
    checkConstantSize(argument.slot, byteLength, this.context.device);
    this.arrays.push(array);
    return byteLength;
  }

  /**
   * Gives each array device memory and enqueues its upload. Returns the memory in the order the arrays were added. With
   * `addsGuards`, an array that the kernel may write out of bounds gets guard bytes, where the device allows.
   */
  send(submission: Submission, pool: BufferPool, writes: Writes, addsGuards: boolean): Memory[] {
    if (this.context.device.sharesHostMemory) this.chooseInPlace(writes, addsGuards);
    submission.onEnd((failed) => this.finish(pool, failed));
    return this.arrays.map((array) => {
      const { bytes, inPlace, index } = array;
      const { slot, value } = array.argument;
      const { name, mayRead, mayWrite } = slot.parameter;
      const borrowed = submission.borrow(value, bytes);
      // Proving that the kernel fills the array takes time, so ask only if that can save an upload or a comparison.
      array.isFilled = (array.copyBack !== undefined || (!inPlace && !mayRead)) && writes.fills(index);
      if (inPlace) {
        const access = mayWrite || array.isOutput ? MEM.READ_WRITE : MEM.READ_ONLY;
        array.memory = pool.takeView(inPlace, array.guarded?.address ?? array.address, access);
        return array.memory;
      }
      // OpenCL has no empty buffer, and a null pointer would crash a kernel that looks at its first element.
      const memory = pool.take(bytes.byteLength || LARGEST_ALIGNMENT);
      array.memory = memory;
      memory.name = `${slot.kernel}(${name})`;
      // Skip the upload if the kernel overwrites the whole array without reading it.
      if (!mayRead && bytes.byteLength > 0 && array.isFilled) return memory;
      if (bytes.byteLength === 0) zeroBuffer(submission, memory);
      else writeBuffer(submission, memory, 0, borrowed);
      return memory;
    });
  }

  /** Enqueues the downloads of the outputs. */
  receive(submission: Submission): void {
    for (const { isOutput, bytes, inPlace, memory } of this.arrays) {
      if (isOutput && !(inPlace && this.context.policy.isHostMemoryCoherent))
        readBuffer(submission, memory!, 0, (inPlace ?? bytes) as Borrowed, !inPlace);
    }
  }

  /**
   * Returns the buffers to the pool and copies results back. All arrays are checked first, so if one check throws, no
   * guarded or converted array changes.
   */
  private finish(pool: BufferPool, failed: boolean): void {
    for (const { memory } of this.arrays) if (memory) pool.give(memory, failed);
    if (failed) return;
    for (const array of this.arrays) array.checkResults();
    for (const array of this.arrays) array.deliver();
  }

  /**
   * Decides which arrays the device uses in place: those for which the result is the same as with a copy. An array that
   * the kernel may write out of bounds is replaced by a guarded copy.
   */
  private chooseInPlace(writes: Writes, addsGuards: boolean): void {
    const { arrays, context } = this;
    const granule = context.policy.hostMemoryAlignment;
    for (const array of arrays) if (array.bytes.byteLength > 0) array.address = addressOf(array.bytes);
    for (const array of arrays) {
      const { address, bytes, isOutput, index } = array;
      const { summary, parameter } = array.argument.slot;
      if (bytes.byteLength === 0) continue;
      const overlapping = arrays.filter((other) => other !== array && array.overlaps(other));
      // Overlapping outputs must be written back in argument order, so they are copied: the queue orders the downloads.
      if (isOutput && overlapping.some((other) => other.isOutput)) continue;
      const canOverrun =
        addsGuards && parameter.mayWrite && context.device.type === 'cpu' && writes.mayWriteOutOfBounds(index);
      if (canOverrun && bytes.byteLength <= MAX_GUARDED_BYTES) {
        array.guarded = GuardedBlock.copyOf(bytes);
        array.inPlace = array.guarded.bytes;
        continue;
      }
      const alignment = Math.max(summary.alignment, parameter.alignment ?? 1, granule);
      const canUseInPlace =
        address % alignment === 0 && bytes.byteLength % granule === 0 && (isOutput || !parameter.mayWrite);
      // OpenCL leaves two buffers over the same host memory undefined, even if both are only read.
      const collides = overlapping.some((other) => other.isOutput || other.inPlace === other.bytes);
      // A device that is abandoned mid-launch may go on writing, so it never gets the user's own memory.
      if (canUseInPlace && !collides && !context.mayBeAbandoned) array.inPlace = bytes;
    }
  }
}
