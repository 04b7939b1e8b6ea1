import { MAX_GUARDED_BYTES } from './GuardedBlock';

/** A host array on its way to a kernel. */
export interface Placeable {
  readonly address: number;
  readonly byteLength: number;
  /** The strictest alignment through which the kernel could access it. */
  readonly alignment: number;
  /** What its size must be a multiple of. */
  readonly granule: number;
  /** Its results go back to the host. */
  readonly isOutput: boolean;
  /** The kernel cannot write to it. */
  readonly isProtected: boolean;
  /** The kernel may write outside it, on a device where that would reach the process's other data. */
  readonly mayWriteOutOfBounds: boolean;
}

function overlap(a: Placeable, b: Placeable): boolean {
  return a.address < b.address + b.byteLength && b.address < a.address + a.byteLength;
}

/** For each array, where the kernel gets it. It is used in place if nobody could tell that from a copy. */
export function placements(arrays: readonly Placeable[]): ('inPlace' | 'guarded' | 'copied')[] {
  const inPlace: boolean[] = [];
  return arrays.map((array, index) => {
    const { address, byteLength, alignment, isOutput, isProtected, mayWriteOutOfBounds } = array;
    const meetsOutput = arrays.some((other) => other !== array && other.isOutput && overlap(array, other));
    // Outputs that overlap must come back in order, which the queue sees to.
    if (mayWriteOutOfBounds && byteLength > 0 && byteLength <= MAX_GUARDED_BYTES && !(isOutput && meetsOutput))
      return 'guarded';
    // OpenCL also leaves two buffers over the same host memory undefined, even if both are only read.
    const collides = meetsOutput || arrays.some((other, at) => inPlace[at] && overlap(array, other));
    inPlace[index] =
      byteLength > 0 &&
      address % alignment === 0 &&
      byteLength % array.granule === 0 &&
      !collides &&
      (isOutput || isProtected);
    return inPlace[index] ? 'inPlace' : 'copied';
  });
}
