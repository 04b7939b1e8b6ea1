import type { Activity } from '../../commands/activity';
import type { Memory } from '../../commands/Memory';
import type { Command } from '../../commands/Submission';
import { api } from '../../opencl/api';
import { type KernelHandle, type QueueHandle, setWord, WORD_BYTES, words } from '../../opencl/handles';
import { addressOf } from '../../opencl/library';
import type { LaunchPart } from '../checks/LaunchPart';

/** The `clEnqueueNDRangeKernel` command of one kernel. Every launch reuses this object, to avoid allocating. */
export class Launch implements Command {
  readonly call = 'clEnqueueNDRangeKernel';
  readonly reads: Memory[] = [];
  readonly writes: Memory[] = [];
  activity: Activity | undefined;
  private part: LaunchPart | undefined;
  /**
   * The global size, the local size and the offset, as three `size_t[3]`. They are passed by address, which costs koffi
   * half as much as passing arrays.
   */
  private readonly sizes = words(Array<number>(9).fill(0));
  private readonly address = addressOf(this.sizes);

  constructor(private readonly kernel: KernelHandle) {}

  withSizes(part: LaunchPart): this {
    for (let axis = 0; part !== this.part && axis < part.global.length; axis++) {
      setWord(this.sizes, axis, part.global[axis]!);
      setWord(this.sizes, 3 + axis, part.local[axis]!);
      setWord(this.sizes, 6 + axis, part.offset[axis]!);
    }
    this.part = part;
    return this;
  }

  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number {
    const { kernel, address: global, part } = this;
    const local = global + 3 * WORD_BYTES;
    const offset = part!.offset[0] || part!.offset[1] || part!.offset[2] ? global + 6 * WORD_BYTES : 0;
    return api.clEnqueueNDRangeKernel(
      queue,
      kernel,
      part!.global.length,
      offset,
      global,
      local,
      waitCount,
      waitList,
      event,
    );
  }
}
