// On a device that shares host memory, a `CLArray`'s host copy (its mirror) is the device's memory too.

import type { Context } from '../../commands/Context';
import { Memory } from '../../commands/Memory';
import { roundUp } from '../../layout/arithmetic';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import { addressOf } from '../../opencl/library';
import { allocateLarge } from './hugePages';

const PAGE = 4096;

/** Allocates zeroed host memory that is aligned for any OpenCL C type, and for the device to use in place. */
export function alignedBytes({ device }: Context, byteLength: number, isPageAligned = byteLength >= PAGE): Uint8Array {
  const alignment = Math.max(isPageAligned ? PAGE : LARGEST_ALIGNMENT, device.baseAlignment);
  const allocation = allocateLarge(roundUp(alignment, byteLength) + alignment);
  const start = roundUp(alignment, addressOf(allocation)) - addressOf(allocation);
  return allocation.subarray(start, start + byteLength);
}

/** Creates a device buffer over memory from `alignedBytes`, and keeps that memory alive while the buffer is in use. */
export function memoryOver(context: Context, flags: number, mirror: ArrayBufferView): Memory {
  const byteLength = roundUp(context.policy.hostMemoryAlignment, mirror.byteLength);
  const padded = new Uint8Array(mirror.buffer, mirror.byteOffset, byteLength);
  const memory = Memory.buffer(context, flags | MEM.USE_HOST_PTR, byteLength, padded);
  memory.hostBytes = mirror;
  return memory;
}
