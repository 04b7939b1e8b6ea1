import { api } from './api';
import { STATUS } from './constants';
import { type KernelHandle, setWord, WORD_BYTES } from './handles';
import { addressOf } from './library';
import { check, DriverError } from './status';

/**
 * Scratch memory where a scalar or a handle is written for `clSetKernelArg` to read. Its address is cached, because
 * koffi passes a number faster than an array.
 */
export const SCALAR_SCRATCH = new Uint32Array(new ArrayBuffer(8));
let cellAddress: number | undefined;

function set(kernel: KernelHandle, index: number, size: number, address: number): void {
  check('clSetKernelArg', api.clSetKernelArg(kernel, index, size, address));
}

/** Passes the first `size` bytes of `SCALAR_SCRATCH`. */
export function setScalarArgument(kernel: KernelHandle, index: number, size: number): void {
  set(kernel, index, size, (cellAddress ??= addressOf(SCALAR_SCRATCH)));
}

/** Passes a buffer, an image or a sampler. */
export function setHandleArgument(kernel: KernelHandle, index: number, handle: number): void {
  setWord(SCALAR_SCRATCH, 0, handle);
  setScalarArgument(kernel, index, WORD_BYTES);
}

/**
 * Passes a vector or a struct. The driver gets only an address, so the caller must keep `bytes` alive during the call.
 */
export function setBytesArgument(kernel: KernelHandle, index: number, bytes: ArrayBufferView, where: string): void {
  const status = api.clSetKernelArg(kernel, index, bytes.byteLength, addressOf(bytes));
  if (status === STATUS.INVALID_ARG_SIZE) {
    // rusticl leaves the padding at a struct's end out of its size.
    const advice =
      `${where}: the driver does not take a value of ${bytes.byteLength} bytes here. Check its type. If it is a struct, ` +
      'fill the padding at its end with a field, or pass it through a constant pointer.';
    throw new DriverError('clSetKernelArg', status, advice);
  }
  check('clSetKernelArg', status);
}

/** Passes a size with no value: `size` bytes of local memory, or for a buffer parameter, a null pointer. */
export function setEmptyArgument(kernel: KernelHandle, index: number, size: number): void {
  set(kernel, index, size, 0);
}
