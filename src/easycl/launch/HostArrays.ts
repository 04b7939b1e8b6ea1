import type { Context } from '../../commands/Context';
import { checkAllocation, type Memory } from '../../commands/Memory';
import type { Borrowed, Submission } from '../../commands/Submission';
import { readBuffer, writeBuffer, zeroBuffer } from '../../commands/transfers';
import { EasyCLError } from '../../errors/EasyCLError';
import { Mismatch } from '../../errors/Mismatch';
import { detachedError, isGone, uint8ViewOf } from '../../layout/bytes';
import { elementOfScalar, hostDataOf } from '../../layout/elements';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import { addressOf } from '../../opencl/library';
import type { BufferPool } from '../../wrappers/storage/BufferPool';
import type { HostArgument } from '../arguments/Argument';
import { convertPlainArray } from '../arguments/plainArrays';
import { checkConstantSize, checkElements } from '../arguments/pointerTypes';
import { GuardedBlock } from './GuardedBlock';
import { placements } from './placement';

/** What is known of where a launch writes, by argument. */
export interface Writes {
  mayWriteOutOfBounds(index: number): boolean;
  fills(index: number): boolean;
}

export const UNKNOWN_WRITES: Writes = { mayWriteOutOfBounds: () => true, fills: () => false };
export const UNCHECKED_WRITES: Writes = { mayWriteOutOfBounds: () => false, fills: () => false };

interface Staged {
  readonly argument: HostArgument;
  readonly index: number;
  readonly bytes: ArrayBufferView;
  readonly copyBack: (() => void) | undefined;
  /** The host memory that the device works on directly: `bytes` itself, or a guarded copy. */
  inPlace: ArrayBufferView | undefined;
  address: number;
  guarded: GuardedBlock | undefined;
  memory: Memory | undefined;
}

function strayError({ argument: { slot }, bytes }: Staged, byte: number): EasyCLError {
  const { name, size = 1 } = slot.parameter;
  return new EasyCLError(
    'OUT_OF_RANGE',
    `${slot.where}: has ${bytes.byteLength / size} elements, but the kernel wrote ${name}[${Math.floor(byte / size)}]. ` +
      'Pass a longer array, or correct the indexes that the kernel is given. "easycl check" finds the line.',
  );
}

/** Whether results that are still to be copied have lost their array, as when WebAssembly memory grows. */
function isOutputGone({ argument: { direction, value, slot }, guarded, copyBack }: Staged): boolean {
  if (direction === 'in' || !(guarded ?? copyBack)) return false;
  const views = Array.isArray(value) ? (value as unknown[]) : [hostDataOf(slot.where, value)!.bytes];
  return typeof views[0] === 'object' && views.some((view) => ArrayBuffer.isView(view) && isGone(view));
}

/** The checked bytes of a host array. A plain array is converted. */
export function readHostArray(argument: HostArgument, index: number): Staged {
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
    return {
      argument,
      index,
      bytes: data.bytes,
      copyBack,
      inPlace: undefined,
      address: 0,
      guarded: undefined,
      memory: undefined,
    };
  } catch (error) {
    throw Mismatch.at(slot.where, error);
  }
}

/** The host arrays of one run: read when it starts, used in place or copied through the pool, and written back. */
export class HostArrays {
  private readonly staged: Staged[] = [];

  constructor(private readonly context: Context) {}

  /** Gives the array's bytes. */
  add(argument: HostArgument, index: number): number {
    let staged = readHostArray(argument, index);
    if (this.mustComeBackLate(staged)) {
      const [target, bytes] = [uint8ViewOf(staged.bytes), uint8ViewOf(staged.bytes).slice()];
      staged = { ...staged, bytes, copyBack: () => target.set(bytes) };
    }
    checkAllocation(this.context, argument.slot.where, staged.bytes.byteLength);
    checkConstantSize(argument.slot, staged.bytes.byteLength, this.context.device);
    this.staged.push(staged);
    return staged.bytes.byteLength;
  }

  /** Gives each array device memory, in the order that they were added. */
  send(submission: Submission, pool: BufferPool, writes: Writes): Memory[] {
    const { context, staged } = this;
    if (context.device.sharesHostMemory) this.place(writes);
    submission.onEnd((failed) => this.end(pool, failed));
    return staged.map((array) => {
      const { bytes, inPlace, index } = array;
      const { slot, value, direction } = array.argument;
      const { name, mayRead, mayWrite } = slot.parameter;
      const borrowed = submission.borrow(value, bytes);
      if (inPlace) {
        if (inPlace !== bytes) submission.waitAtEnd().keepAlive(inPlace);
        const access = mayWrite || direction !== 'in' ? MEM.READ_WRITE : MEM.READ_ONLY;
        return (array.memory = pool.takeView(inPlace, inPlace === bytes ? array.address : addressOf(inPlace), access));
      }
      // OpenCL has no empty buffer, and a null pointer would crash a kernel that looks at its first element.
      const memory = (array.memory = pool.take(bytes.byteLength || LARGEST_ALIGNMENT));
      memory.name = `${slot.kernel}(${name})`;
      // What a kernel never reads and wholly overwrites needs no content.
      if (!mayRead && bytes.byteLength > 0 && writes.fills(index)) return memory;
      if (direction === 'out' || bytes.byteLength === 0) zeroBuffer(submission, memory);
      else writeBuffer(submission, memory, 0, borrowed);
      return memory;
    });
  }

  receive(submission: Submission): void {
    const isCoherent = this.context.policy.isHostMemoryCoherent;
    for (const { argument, bytes, inPlace, memory } of this.staged) {
      if (argument.direction !== 'in' && !(inPlace && isCoherent))
        readBuffer(submission, memory!, 0, (inPlace ?? bytes) as Borrowed, !inPlace);
    }
  }

  /** Of two outputs that overlap the later one wins, and the typed rows of a nested array are filled only at the end. */
  private mustComeBackLate({ argument, bytes, copyBack }: Staged): boolean {
    if (argument.direction === 'in' || copyBack) return false;
    return this.staged.some(({ argument: { direction, value }, copyBack: isLate }) => {
      if (direction === 'in' || !isLate) return false;
      const views = Array.isArray(value) ? (value as unknown[]) : [value];
      return (
        typeof views[0] === 'object' && views.some((view) => ArrayBuffer.isView(view) && view.buffer === bytes.buffer)
      );
    });
  }

  /** If the kernel wrote into guard bytes, this throws, and no array that was guarded or converted changes. */
  private end(pool: BufferPool, failed: boolean): void {
    const { staged } = this;
    for (const { inPlace, memory } of staged) {
      if (memory && failed) memory.release();
      else if (memory && inPlace) pool.giveView(memory);
      else if (memory) pool.give(memory);
    }
    if (failed) return;
    for (const array of staged) {
      const byte = array.guarded?.strayByte();
      if (byte !== undefined) throw strayError(array, byte);
      if (isOutputGone(array)) throw detachedError(array.argument.slot.where);
    }
    for (const { argument, bytes, guarded, copyBack } of staged) {
      if (guarded && argument.direction !== 'in') uint8ViewOf(bytes).set(guarded.bytes);
      if (argument.direction !== 'in') copyBack?.();
      guarded?.giveBack();
    }
  }

  private place(writes: Writes): void {
    const { staged, context } = this;
    // A driver that would copy the array allocates for that each time, where the pool does not.
    const granule = context.policy.hostMemoryGranule;
    const arrays = staged.map(({ bytes, index, argument: { direction, slot } }) => ({
      address: bytes.byteLength > 0 ? addressOf(bytes) : 0,
      byteLength: bytes.byteLength,
      alignment: Math.max(slot.summary.alignment, slot.parameter.alignment ?? 1, granule),
      granule,
      isOutput: direction !== 'in',
      isProtected: !slot.parameter.mayWrite,
      mayWriteOutOfBounds:
        slot.parameter.mayWrite && context.device.type === 'cpu' && writes.mayWriteOutOfBounds(index),
    }));
    placements(arrays).forEach((placement, at) => {
      const array = staged[at]!;
      if (placement === 'guarded') {
        array.guarded = GuardedBlock.take(array.bytes.byteLength);
        array.guarded.bytes.set(uint8ViewOf(array.bytes));
      }
      array.address = arrays[at]!.address;
      // A device that is given up on may go on writing, so it never gets the user's own memory.
      array.inPlace = placement === 'inPlace' && !context.mayBeAbandoned ? array.bytes : array.guarded?.bytes;
    });
  }
}
