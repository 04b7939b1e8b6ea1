import { addressOf, library } from './library';

/** An `ArrayBuffer` over the driver's memory. It must be detached before that memory goes. */
export function externalView(address: number, bytes: number): ArrayBuffer {
  return library().koffi.view(BigInt(address), bytes);
}

/** Makes `buffer`, and every array over it, empty. */
export function detach(buffer: ArrayBuffer & { transfer?: (length: number) => unknown }): void {
  if (buffer.transfer) {
    buffer.transfer(0);
  } else {
    // Node 20 copies an external buffer that is transferred to a port, but a byte stream takes it for real.
    new ReadableStream({ type: 'bytes', start: (stream) => stream.enqueue(new Uint8Array(buffer)) });
  }
}

let isRevocable: boolean | undefined;

/** Whether this runtime can make an external view and take it back. */
export function canRevokeViews(): boolean {
  if (isRevocable !== undefined) return isRevocable;
  const memory = new Uint8Array(new ArrayBuffer(128));
  try {
    const view = externalView(addressOf(memory), memory.length);
    detach(view);
    return (isRevocable = view.byteLength === 0);
  } catch {
    return (isRevocable = false);
  }
}
