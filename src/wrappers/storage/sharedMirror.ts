import type { Context } from '../../commands/Context';
import { Memory } from '../../commands/Memory';
import { roundUp } from '../../layout/arithmetic';
import { LARGEST_ALIGNMENT } from '../../layout/types';
import { MEM } from '../../opencl/constants';
import { addressOf } from '../../opencl/library';
import { allocateLarge } from './hugePages';

/** On a device that shares host memory, a `CLArray`'s host copy is the device's memory too. */

const PAGE = 4096;

/** Zeros that start where any type, and the device, can use them in place. */
export function alignedBytes({ device }: Context, byteLength: number, isPageAligned = byteLength >= PAGE): Uint8Array {
  const alignment = Math.max(isPageAligned ? PAGE : LARGEST_ALIGNMENT, device.baseAlignment);
  const room = allocateLarge(roundUp(alignment, byteLength) + alignment);
  const start = roundUp(alignment, addressOf(room)) - addressOf(room);
  return room.subarray(start, start + byteLength);
}

/** A buffer over what `alignedBytes` gave. Those bytes outlive it for as long as commands use them. */
export function memoryOver(context: Context, flags: number, mirror: ArrayBufferView): Memory {
  const byteLength = roundUp(context.policy.hostMemoryGranule, mirror.byteLength);
  const padded = new Uint8Array(mirror.buffer, mirror.byteOffset, byteLength);
  const memory = Memory.buffer(context, flags | MEM.USE_HOST_PTR, byteLength, padded);
  memory.hostBytes = mirror;
  return memory;
}
