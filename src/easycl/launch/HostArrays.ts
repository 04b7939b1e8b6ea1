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

/** What is known of where a launch writes, by argument. */
export interface Writes {
  mayWriteOutOfBounds(index: number): boolean;
  fills(index: number): boolean;
}

/** The host arrays of one run: read when it starts, used in place or copied through the pool, and written back. */
export class HostArrays {
  private readonly arrays: StagedArray[] = [];

  constructor(private readonly context: Context) {}

  /** Returns the array's size in bytes. */
  add(argument: HostArgument, index: number): number {
    const array = new StagedArray(argument, index);
    const { byteLength } = array.bytes;
    // Of two outputs that overlap the later one wins, so it must not arrive before one that is delivered at the end.
    if (array.isOutput && !array.copyBack && this.arrays.some((other) => other.deliversTo(array))) array.useCopy();
    checkAllocation(this.context, argument.slot.where, byteLength);
    checkConstantSize(argument.slot, byteLength, this.context.device);
    this.arrays.push(array);
    return byteLength;
  }

  /** Gives each array device memory, in the order that they were added. With `guards`, one that may be overrun gets guard bytes. */
  send(submission: Submission, pool: BufferPool, writes: Writes, guards: boolean): Memory[] {
    if (this.context.device.sharesHostMemory) this.place(writes, guards);
    submission.onEnd((failed) => this.end(pool, failed));
    return this.arrays.map((array) => {
      const { bytes, inPlace, index } = array;
      const { slot, value } = array.argument;
      const { name, mayRead, mayWrite } = slot.parameter;
      const borrowed = submission.borrow(value, bytes);
      // The proof takes time, so it is made only where it can save a transfer or a comparison.
      array.isFilled = (array.copyBack !== undefined || (!inPlace && !mayRead)) && writes.fills(index);
      if (inPlace) {
        const access = mayWrite || array.isOutput ? MEM.READ_WRITE : MEM.READ_ONLY;
        return (array.memory = pool.takeView(inPlace, array.guarded?.address ?? array.address, access));
      }
      // OpenCL has no empty buffer, and a null pointer would crash a kernel that looks at its first element.
      const memory = (array.memory = pool.take(bytes.byteLength || LARGEST_ALIGNMENT));
      memory.name = `${slot.kernel}(${name})`;
      // What a kernel never reads and wholly overwrites needs no content.
      if (!mayRead && bytes.byteLength > 0 && array.isFilled) return memory;
      if (bytes.byteLength === 0) zeroBuffer(submission, memory);
      else writeBuffer(submission, memory, 0, borrowed);
      return memory;
    });
  }

  receive(submission: Submission): void {
    for (const { isOutput, bytes, inPlace, memory } of this.arrays) {
      if (isOutput && !(inPlace && this.context.policy.isHostMemoryCoherent))
        readBuffer(submission, memory!, 0, (inPlace ?? bytes) as Borrowed, !inPlace);
    }
  }

  /** If one array's results are bad, this throws, and no array that was guarded or converted changes. */
  private end(pool: BufferPool, failed: boolean): void {
    for (const { memory } of this.arrays) if (memory) pool.give(memory, failed);
    if (failed) return;
    for (const array of this.arrays) array.checkResults();
    for (const array of this.arrays) array.deliver();
  }

  /** Uses an array in place if nobody could tell that from a copy, and guards one that the kernel may overrun. */
  private place(writes: Writes, guards: boolean): void {
    const { arrays, context } = this;
    const granule = context.policy.hostMemoryGranule;
    for (const array of arrays) if (array.bytes.byteLength > 0) array.address = addressOf(array.bytes);
    for (const array of arrays) {
      const { address, bytes, isOutput, index } = array;
      const { summary, parameter } = array.argument.slot;
      if (bytes.byteLength === 0) continue;
      const neighbours = arrays.filter((other) => other !== array && array.overlaps(other));
      // Outputs that overlap must come back in order, which the queue sees to.
      if (isOutput && neighbours.some((other) => other.isOutput)) continue;
      const canOverrun =
        guards && parameter.mayWrite && context.device.type === 'cpu' && writes.mayWriteOutOfBounds(index);
      if (canOverrun && bytes.byteLength <= MAX_GUARDED_BYTES) {
        array.inPlace = (array.guarded = GuardedBlock.copyOf(bytes)).bytes;
        continue;
      }
      const alignment = Math.max(summary.alignment, parameter.alignment ?? 1, granule);
      const fits = address % alignment === 0 && bytes.byteLength % granule === 0 && (isOutput || !parameter.mayWrite);
      // OpenCL leaves two buffers over the same host memory undefined, even if both are only read.
      const collides = neighbours.some((other) => other.isOutput || other.inPlace === other.bytes);
      // A device that is given up on may go on writing, so it never gets the user's own memory.
      if (fits && !collides && !context.mayBeAbandoned) array.inPlace = bytes;
    }
  }
}
