import { api } from '../opencl/api';
import { KERNEL, MEM, PROGRAM } from '../opencl/constants';
import type { KernelHandle, MemoryHandle, ProgramHandle } from '../opencl/handles';
import type { Quirks } from '../opencl/quirks';

const countOut = new Uint32Array(1);

/**
 * Gives buffers, kernels and programs back to the driver. A command holds those that it uses, and whoever lets go last frees them.
 * If the driver `damagesStackAfterRequests`, that must not be its own thread: an object waits here until nothing else holds it.
 */
export class Releases {
  /** Each object's release, and what tells that something else still holds it. */
  private readonly waiting = new Map<() => unknown, () => boolean>();

  constructor(private readonly context: { readonly quirks: Quirks; isLost(): boolean }) {}

  get size(): number {
    return this.waiting.size;
  }

  memory(handle: MemoryHandle): void {
    this.add(
      () => api.clReleaseMemObject(handle),
      () => api.clGetMemObjectInfo(handle, MEM.REFERENCE_COUNT, 4, countOut, null),
    );
  }

  kernel(handle: KernelHandle): void {
    this.add(
      () => api.clReleaseKernel(handle),
      () => api.clGetKernelInfo(handle, KERNEL.REFERENCE_COUNT, 4, countOut, null),
    );
  }

  program(handle: ProgramHandle): void {
    this.add(
      () => api.clReleaseProgram(handle),
      () => api.clGetProgramInfo(handle, PROGRAM.REFERENCE_COUNT, 4, countOut, null),
    );
  }

  /** Releases what nothing else holds now, or with `all`, everything. */
  review(all = false): void {
    if (this.waiting.size === 0 || this.context.isLost()) return;
    for (const [release, isHeld] of this.waiting) {
      if (!all && isHeld()) continue;
      this.waiting.delete(release);
      release();
    }
  }

  private add(release: () => unknown, readCount: () => number): void {
    if (this.context.isLost()) return;
    const isHeld = (): boolean => readCount() === 0 && countOut[0]! > 1;
    if (this.context.quirks.damagesStackAfterRequests && isHeld()) this.waiting.set(release, isHeld);
    else release();
  }
}
