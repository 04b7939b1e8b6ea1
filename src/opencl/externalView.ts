import { addressOf, library } from './library';

/** An `ArrayBuffer` over the driver's memory. It must be detached before that memory is unmapped or freed. */
export function externalView(address: number, bytes: number): ArrayBuffer {
  return library().koffi.view(BigInt(address), bytes);
}

/** Detaches `buffer`, so that it and every array over it have length 0. */
export function detach(buffer: ArrayBuffer & { transfer?: (length: number) => unknown }): void {
  if (buffer.transfer) {
    buffer.transfer(0);
  } else {
    // Node 20 has no `transfer`, and `postMessage` only copies an external buffer. Enqueuing it in a byte stream
    // detaches it.
    new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(new Uint8Array(buffer)) });
  }
}

let isRevocable: boolean | undefined;

/** Whether this runtime can make an external view and detach it again. */
export function canRevokeViews(): boolean {
  if (isRevocable !== undefined) return isRevocable;
  const memory = new Uint8Array(new ArrayBuffer(128));
  try {
    const view = externalView(addressOf(memory), memory.length);
    detach(view);
    isRevocable = view.byteLength === 0;
  } catch {
    isRevocable = false;
  }
  return isRevocable;
}
