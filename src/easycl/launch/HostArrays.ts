import type { Context } from '../../commands/Context';
import { checkAllocation, Memory } from '../../commands/Memory';
import type { Submission } from '../../commands/Submission';
import { readBuffer, writeBuffer, zeroBuffer } from '../../commands/transfers';
import { Mismatch } from '../../errors/Mismatch';
import { elementOfScalar, hostDataOf } from '../../layout/elements';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import { addressOf } from '../../opencl/library';
import { writesHostMemoryDirectly } from '../../opencl/quirks';
import type { KernelTraits } from '../../source/analysis/scan';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { HostArgument } from '../arguments/Argument';
import { convertPlainArray } from '../arguments/plainArrays';
import { checkConstantSize, checkElements } from '../arguments/pointerTypes';
import { usableInPlace } from './placement';

interface Staged {
  readonly argument: HostArgument;
  readonly bytes: ArrayBufferView;
  readonly copyBack: (() => void) | undefined;
  inPlace: boolean;
  memory: Memory | undefined;
}

function read(argument: HostArgument): Staged {
  const { slot, value, direction } = argument;
  try {
    let data = hostDataOf(slot.where, value);
    let copyBack: (() => void) | undefined;
    if (!data) {
      const converted = convertPlainArray(value as unknown[], slot.numeric!, direction !== 'out');
      data = { element: elementOfScalar(slot.numeric!.scalar), bytes: converted.bytes };
      copyBack = () => converted.copyBack();
    }
    checkElements(slot, data.element, data.bytes.byteLength);
    return { argument, bytes: data.bytes, copyBack, inPlace: false, memory: undefined };
  } catch (error) {
    throw Mismatch.at(slot.where, error);
  }
}

/** The host arrays of one run: read when it starts, used in place or copied through the pool, and written back. */
export class HostArrays {
  private readonly staged: Staged[] = [];

  constructor(private readonly context: Context) {}

  add(argument: HostArgument): void {
    const staged = read(argument);
    checkAllocation(this.context, argument.slot.where, staged.bytes.byteLength);
    checkConstantSize(argument.slot, staged.bytes.byteLength, this.context.device);
    this.staged.push(staged);
  }

  /** Gives each array device memory, in the order that they were added. */
  send(submission: Submission, pool: BufferPool, traits: KernelTraits): Memory[] {
    const { context, staged } = this;
    if (context.device.sharesHostMemory) this.place(traits);
    submission.onEnd((failed) => {
      for (const { inPlace, memory } of staged) {
        if (memory && (inPlace || failed)) memory.release();
        else if (memory) pool.give(memory);
      }
      if (!failed) for (const { argument, copyBack } of staged) if (argument.direction !== 'in') copyBack?.();
    });
    return staged.map((array) => {
      const { bytes, inPlace } = array;
      const { slot, direction } = array.argument;
      submission.borrow(bytes);
      if (inPlace) {
        const access = direction === 'in' ? MEM.READ_ONLY : MEM.READ_WRITE;
        return (array.memory = Memory.buffer(context, access | MEM.USE_HOST_PTR, bytes.byteLength, bytes));
      }
      // OpenCL has no empty buffer, and a null pointer would crash a kernel that looks at its first element.
      const memory = (array.memory = pool.take(bytes.byteLength || LARGEST_ALIGNMENT));
      memory.name = `${slot.kernel}(${slot.parameter.name})`;
      if (direction === 'out' || bytes.byteLength === 0) zeroBuffer(submission, memory);
      else writeBuffer(submission, memory, 0, bytes);
      return memory;
    });
  }

  receive(submission: Submission): void {
    const isCoherent = writesHostMemoryDirectly(this.context.device);
    for (const { argument, bytes, inPlace, memory } of this.staged) {
      if (argument.direction !== 'in' && !(inPlace && isCoherent)) readBuffer(submission, memory!, 0, bytes, !inPlace);
    }
  }

  private place({ alignment, mayDropConst }: KernelTraits): void {
    const arrays = this.staged.map(({ bytes, argument: { direction, slot } }) => ({
      address: bytes.byteLength > 0 ? addressOf(bytes) : 0,
      byteLength: bytes.byteLength,
      alignment: Math.max(alignment, slot.parameter.alignment ?? 1),
      isOutput: direction !== 'in',
      isProtected: slot.parameter.access === 'readOnly' && !mayDropConst,
    }));
    usableInPlace(arrays).forEach((inPlace, index) => (this.staged[index]!.inPlace = inPlace));
  }
}
