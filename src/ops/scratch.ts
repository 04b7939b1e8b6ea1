import { waitForHostArray } from '../commands/hostClaims';
import type { Memory } from '../commands/Memory';
import type { Submission } from '../commands/Submission';
import type { CLKernel } from '../easycl/CLProgram';
import type { EasyCL } from '../easycl/EasyCL';
import { HostArrays, type Writes } from '../easycl/launch/HostArrays';
import { elementOfScalar } from '../layout/elements';
import type { NumericType } from '../layout/types';
import { CLBuffer } from '../wrappers/CLBuffer';
import { Region } from '../wrappers/storage/Region';
import { Storage } from '../wrappers/storage/Storage';

/** A buffer that only borrows `memory`, and so is never disposed. */
function bufferOver(cl: EasyCL, type: NumericType, memory: Memory): CLBuffer {
  const storage = new Storage(cl.context, elementOfScalar(type.scalar), memory.byteLength, { name: memory.name });
  storage.contents.memory = memory;
  return new CLBuffer(new Region(cl, storage));
}

/** Pooled memory for `length` values of `type`, with any content, until the submission ends. */
export function scratchBuffer(cl: EasyCL, submission: Submission, type: NumericType, length: number): CLBuffer {
  const memory = cl.pool.take(length * type.size);
  memory.name = 'block totals';
  submission.onEnd((failed) => (failed ? memory.release() : cl.pool.give(memory)));
  return bufferOver(cl, type, memory);
}

const FILLED: Writes = { mayStray: () => false, fills: () => true };

/**
 * Gives `use` the first arguments of `kernel` as buffers, so that a host array is placed once for several launches. None may
 * be empty, and `use` must fill those that the kernel writes.
 */
export function withOperands(
  cl: EasyCL,
  submission: Submission,
  kernel: CLKernel,
  type: NumericType,
  values: readonly unknown[],
  use: (buffers: CLBuffer[]) => void,
): void {
  const arrays = new HostArrays(cl.context);
  kernel.checkLeading(values).forEach((argument, index) => {
    if (argument.kind !== 'host') return;
    const isOutput = argument.slot.parameter.access !== 'readOnly';
    waitForHostArray(argument.value, isOutput);
    arrays.add({ ...argument, direction: isOutput ? 'out' : 'in' }, index);
  });
  // A rehearsal runs no kernel, so nothing may come back from it.
  if (cl.context.rehearsal) return use(values.map((value) => value as CLBuffer));
  const placed = arrays.send(submission, cl.pool, FILLED);
  use(values.map((value) => (value instanceof CLBuffer ? (value as CLBuffer) : bufferOver(cl, type, placed.shift()!))));
  arrays.receive(submission);
}
