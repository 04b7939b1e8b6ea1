// Decides which buffers each device of a group needs for a launch's pieces, and whether they fit.

import { EasyCLError } from '../errors/EasyCLError';
import { LARGEST_ALIGNMENT } from '../layout/types';
import type { DeviceInfo } from '../opencl/devices';
import type { Range } from '../wrappers/storage/Ranges';
import { boundingRange, type WholeLaunch } from './footprints';
import { bytesIn, type Piece, type Slice, unionOf, alignOutward } from './pieces';

/** The device buffer for one argument. It is large enough for any piece of the launch, and is reused. */
export interface BufferPlan {
  readonly bytes: number;
  /**
   * Set for a read-only array that is sent once to each device. Other arrays have a buffer for each piece in flight.
   */
  readonly shared: Slice | undefined;
}

/** The target for the slices of all pieces in flight, over the whole group. */
const GROUP_BYTES = 192 * 2 ** 20;
/** However many devices share `GROUP_BYTES`, a piece may take this much. */
const MIN_PIECE_BYTES = 16 * 2 ** 20;
/** Idle buffers below this size add up to little, however many a device's pool keeps. */
const LARGE_BUFFER_BYTES = 2 ** 20;
/** Each device has this many pieces queued at once, if it has the memory. */
export const PIECES_IN_FLIGHT = 2;

/** The target, in bytes, for the slices of one piece. Arrays that every piece needs whole come on top. */
export function pieceBudget(devices: readonly DeviceInfo[]): number {
  const share = Math.max(MIN_PIECE_BYTES, GROUP_BYTES / PIECES_IN_FLIGHT / devices.length);
  return Math.min(
    share,
    ...devices.flatMap(({ maxAllocSize, globalMemorySize }) => [maxAllocSize, globalMemorySize / 4]),
  );
}

/**
 * The byte range of the argument `index` that a buffer must hold, for work-items that access `extent`. It is widened to
 * keep the elements' alignment, and because a compiler may load a whole vector where the source names one component.
 */
export function heldRange({ args, byteLengths, kernel, sliced }: WholeLaunch, index: number, extent?: Range): Range {
  const length = args[index]!.kind === 'host' ? byteLengths[index]! : 0;
  if (typeof sliced === 'string' || !sliced.includes(index)) return [0, length];
  const alignment = Math.max(LARGEST_ALIGNMENT, kernel.slots[index]!.parameter.alignment ?? 0);
  // Work-items that access none of an array are usually past its end, so hold the end.
  return alignOutward(extent ?? [length, length], alignment, length);
}

/** For the argument `index`: the byte ranges that any step needs, and how many steps upload each byte on average. */
export function uploadsOf(steps: readonly Piece[], index: number): { needed: Range[]; sendsPerByte: number } {
  const sent = steps.flatMap(({ slices }) => slices[index]!.toDevice);
  const needed = unionOf(sent);
  return { needed, sendsPerByte: bytesIn(sent) / bytesIn(needed) || 0 };
}

/** Plans a buffer for each argument, for pieces of up to `maxStepsPerPiece` adjacent steps. */
export function planBuffers(
  launch: WholeLaunch,
  steps: readonly Piece[],
  devices: readonly DeviceInfo[],
  maxStepsPerPiece: number,
): BufferPlan[] {
  return launch.kernel.slots.map(({ parameter }, index) => {
    const extents = steps.map(({ slices }) => slices[index]!.extent);
    const bytesFor = (ranges: typeof extents): number => bytesIn([heldRange(launch, index, boundingRange(ranges))]);
    const largestPieceBytes = (count: number): number =>
      Math.max(...extents.map((_, first) => bytesFor(extents.slice(first, first + count))));
    const { needed, sendsPerByte } = uploadsOf(steps, index);
    const wholeBytes = bytesFor(extents);
    const savesTransfers = !parameter.mayWrite && sendsPerByte > Math.max(devices.length, 1.5);
    const costsLittleRoom =
      wholeBytes <= pieceBudget(devices) / 2 || wholeBytes < PIECES_IN_FLIGHT * largestPieceBytes(1);
    if (!savesTransfers || !costsLittleRoom) return { bytes: largestPieceBytes(maxStepsPerPiece), shared: undefined };
    return {
      bytes: wholeBytes,
      shared: { extent: boundingRange(extents), pitch: undefined, toDevice: needed, toHost: [] },
    };
  });
}

export function totalBytes(buffers: readonly BufferPlan[], piecesInFlight = 1): number {
  return buffers.reduce((total, { bytes, shared }) => total + bytes * (shared ? 1 : piecesInFlight), 0);
}

/** Whether the plan `before` has a large buffer of a size that the plan `now` has no use for. */
export function leavesLargeBuffer(before: readonly BufferPlan[], now: readonly BufferPlan[]): boolean {
  return before.some(({ bytes }) => bytes >= LARGE_BUFFER_BYTES && now.every((buffer) => buffer.bytes !== bytes));
}

export function fits(buffers: readonly BufferPlan[], device: DeviceInfo, piecesInFlight = 1): boolean {
  const { maxAllocSize, globalMemorySize } = device;
  return buffers.every(({ bytes }) => bytes <= maxAllocSize) && totalBytes(buffers, piecesInFlight) <= globalMemorySize;
}

/** The error for buffers that do not fit `device`. It names the largest one. */
export function tooLargeError(launch: WholeLaunch, buffers: readonly BufferPlan[], device: DeviceInfo): EasyCLError {
  const bytes = Math.max(...buffers.map((buffer) => buffer.bytes));
  const { where } = launch.kernel.slots[buffers.findIndex((buffer) => buffer.bytes === bytes)]!;
  const limit =
    bytes > device.maxAllocSize
      ? `the largest allocation on ${device.name} is ${device.maxAllocSize}`
      : `with the other arrays that is ${totalBytes(buffers)}, and ${device.name} has ${device.globalMemorySize}`;
  const problem =
    typeof launch.sliced === 'string'
      ? `its ${bytes} bytes must be sent whole, because the kernel ${launch.sliced}`
      : `even a small piece of the launch may reach across ${bytes} bytes of it`;
  const advice = 'Have each work-item use only a short stretch of it, at indexes that follow from the global id';
  return new EasyCLError('LIMIT_EXCEEDED', `${where}: ${problem}, but ${limit}. ${advice}, or use a smaller array.`);
}
