let cell: Int32Array | undefined;

/** Blocks this thread, without keeping a core busy. */
export function sleep(milliseconds: number): void {
  cell ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(cell, 0, 0, milliseconds);
}
