import { EasyCLError } from '../errors/EasyCLError';
import { LARGEST_ALIGNMENT } from '../layout/types';
import type { DeviceInfo } from '../opencl/devices';
import type { Range } from '../wrappers/storage/Ranges';
import { hullOf, type WholeLaunch } from './footprints';
import { bytesIn, type Piece, type Slice, unionOf, widened } from './pieces';

/** Decides which buffers each device of a group needs for a launch's pieces, and whether they fit. */

/** One argument's buffer. It serves every piece of the launch. */
export interface BufferPlan {
  readonly bytes: number;
  /** Set for an array that is sent once to each device. Any other has a buffer for each piece in hand. */
  readonly shared: Slice | undefined;
}

/** What the slices of all pieces in hand should take together, and the least that this leaves each piece in a large group. */
const [GROUP_BYTES, LEAST_PIECE_BYTES] = [192 * 2 ** 20, 16 * 2 ** 20];
/** A device has this many pieces in hand, if it has room. */
export const PIECES_IN_HAND = 2;

/** What the slices of one piece should take. Arrays that no cut makes smaller come on top. */
export function pieceBudget(devices: readonly DeviceInfo[]): number {
  const share = Math.max(LEAST_PIECE_BYTES, GROUP_BYTES / PIECES_IN_HAND / devices.length);
  return Math.min(
    share,
    ...devices.flatMap(({ maxAllocSize, globalMemorySize }) => [maxAllocSize, globalMemorySize / 4]),
  );
}

/**
 * The part of an array that its buffer holds, for work that reaches `extent`. It keeps the elements' alignment, and has room for a
 * compiler to load a whole vector where the source names one lane.
 */
export function heldRange({ args, byteLengths, kernel, sliced }: WholeLaunch, index: number, extent?: Range): Range {
  const length = args[index]!.kind === 'host' ? byteLengths[index]! : 0;
  if (typeof sliced === 'string' || !sliced.includes(index)) return [0, length];
  const alignment = Math.max(LARGEST_ALIGNMENT, kernel.slots[index]!.parameter.alignment ?? 0);
  // Work-items that reach nothing of an array are those past its end.
  return widened(extent ?? [length, length], alignment, length);
}

/** For one argument: the bytes that any step needs, and how often the steps would send them on average. */
export function demandOf(steps: readonly Piece[], index: number): { needed: Range[]; times: number } {
  const sent = steps.flatMap(({ slices }) => slices[index]!.up);
  const needed = unionOf(sent);
  return { needed, times: bytesIn(sent) / bytesIn(needed) || 0 };
}

/** The buffers for pieces of up to `mostSteps` adjacent steps. */
export function planBuffers(
  launch: WholeLaunch,
  steps: readonly Piece[],
  devices: readonly DeviceInfo[],
  mostSteps: number,
): BufferPlan[] {
  return launch.kernel.slots.map(({ parameter }, index) => {
    const extents = steps.map(({ slices }) => slices[index]!.extent);
    const bytesFor = (some: typeof extents): number => bytesIn([heldRange(launch, index, hullOf(some))]);
    const largest = (count: number): number =>
      Math.max(...extents.map((_, first) => bytesFor(extents.slice(first, first + count))));
    const [{ needed, times }, whole] = [demandOf(steps, index), bytesFor(extents)];
    const savesTransfers = !parameter.mayWrite && times > Math.max(devices.length, 1.5);
    const costsLittleRoom = whole <= pieceBudget(devices) / 2 || whole < PIECES_IN_HAND * largest(1);
    if (!savesTransfers || !costsLittleRoom) return { bytes: largest(mostSteps), shared: undefined };
    return { bytes: whole, shared: { extent: hullOf(extents), pitch: undefined, up: needed, down: [] } };
  });
}

export function totalBytes(buffers: readonly BufferPlan[], piecesInHand = 1): number {
  return buffers.reduce((total, { bytes, shared }) => total + bytes * (shared ? 1 : piecesInHand), 0);
}

export function fits(buffers: readonly BufferPlan[], device: DeviceInfo, piecesInHand = 1): boolean {
  const { maxAllocSize, globalMemorySize } = device;
  return buffers.every(({ bytes }) => bytes <= maxAllocSize) && totalBytes(buffers, piecesInHand) <= globalMemorySize;
}

/** For buffers that do not fit. It names the largest. */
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
