import { api } from '../opencl/api';
import { type KernelHandle, type QueueHandle, WORD_BYTES, words } from '../opencl/handles';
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
  private readonly rank: number;
  /** Owns the memory behind the three addresses, which cost koffi half as much as arrays would. */
  private readonly sizes: Uint32Array;
  private readonly global: number;
  private readonly local: number;
  private readonly offset: number;

  constructor(
    private readonly kernel: KernelHandle,
    { global, local, offset }: LaunchPart,
  ) {
    this.rank = global.length;
    this.sizes = words([...global, ...local, ...offset]);
    this.global = addressOf(this.sizes);
    this.local = this.global + this.rank * WORD_BYTES;
    this.offset = offset.some(Boolean) ? this.local + this.rank * WORD_BYTES : 0;
  }

  issue(queue: QueueHandle, waitCount: number, waitList: Uint32Array | null, event: Uint32Array | null): number {
    const { kernel, rank, offset, global, local } = this;
    return api.clEnqueueNDRangeKernel(queue, kernel, rank, offset, global, local, waitCount, waitList, event);
  }
}
