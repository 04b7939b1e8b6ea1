import { library } from '../library';

/** A copy of the bytes at an address that a caller has passed to the driver. */
export function readMemory(address: number, length: number): Uint8Array {
  return library().koffi.decode(BigInt(address), 'uint8_t', length) as Uint8Array;
}
