import { api } from '../opencl/api';
import { type KernelHandle, type QueueHandle, setWord, WORD_BYTES, words } from '../opencl/handles';
import { addressOf } from '../opencl/library';
import type { Activity } from './activity';
import type { Memory } from './Memory';
import type { Command } from './Submission';

/** The sizes of one call to the driver, for each dimension. */
export interface LaunchPart {
  readonly global: readonly number[];
  readonly local: readonly number[];
  readonly offset: readonly number[];
}

/** A kernel and its sizes, ready to be enqueued many times. Each use says anew what it touches. */
export class Launch implements Command {
  readonly call = 'clEnqueueNDRangeKernel';
  reads: readonly Memory[] | undefined;
  writes: readonly Memory[] | undefined;
  activity: Activity | undefined;
  private rank = 0;
  private hasOffset = false;
  /** The global size, the local size and the offset. Their addresses cost koffi half as much as arrays would. */
  private readonly sizes = words(Array<number>(9).fill(0));
  private readonly address = addressOf(this.sizes);

  constructor(private readonly kernel: KernelHandle) {}

  setSizes({ global, local, offset }: LaunchPart): this {
    const { sizes } = this;
    this.rank = global.length;
    this.hasOffset = false;
    for (let axis = 0; axis < global.length; axis++) {
      setWord(sizes, axis, global[axis]!);
      setWord(sizes, 3 + axis, local[axis]!);
      setWord(sizes, 6 + axis, offset[axis]!);
      this.hasOffset ||= offset[axis] !== 0;
    }
    return this;
  }

  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number {
    const { kernel, rank, address: global } = this;
    const local = global + 3 * WORD_BYTES;
    const offset = this.hasOffset ? global + 6 * WORD_BYTES : 0;
    return api.clEnqueueNDRangeKernel(queue, kernel, rank, offset, global, local, waitCount, waitList, event);
  }
}
