/** A host array on its way to a kernel. */
export interface Placeable {
  readonly address: number;
  readonly byteLength: number;
  /** The strictest alignment through which the kernel could access it. */
  readonly alignment: number;
  /** Its results go back to the host. */
  readonly isOutput: boolean;
  /** The kernel cannot write to it. */
  readonly isProtected: boolean;
}

function overlap(a: Placeable, b: Placeable): boolean {
  return a.address < b.address + b.byteLength && b.address < a.address + a.byteLength;
}

/** For each array, whether a kernel can use it in place without anyone being able to tell that from a copy. */
export function usableInPlace(arrays: readonly Placeable[]): boolean[] {
  const inPlace: boolean[] = [];
  for (const array of arrays) {
    // OpenCL also leaves two buffers over the same host memory undefined, even if both are only read.
    const collides = arrays.some(
      (other, at) => other !== array && (other.isOutput || inPlace[at]) && overlap(array, other),
    );
    const isAligned = array.byteLength > 0 && array.address % array.alignment === 0;
    inPlace.push(isAligned && !collides && (array.isOutput || array.isProtected));
  }
  return inPlace;
}
