import { EasyCLError } from '../errors/EasyCLError';

export function allocateBytes(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    const message = `This JavaScript runtime cannot allocate an array of ${length} bytes. Process the data in parts.`;
    throw new EasyCLError('LIMIT_EXCEEDED', message, { cause });
  }
}

/**
 * Whether the array is detached: its memory was transferred, or has shrunk so that the array is out of bounds. Node 20
 * has no property for this, so try an operation that throws on such an array.
 */
export function isDetached(array: ArrayBufferView | ArrayBufferLike): boolean {
  try {
    if (array.byteLength > 0) return false;
    if (!ArrayBuffer.isView(array)) new Uint8Array(array);
    else if ('length' in array) Uint8Array.prototype.at.call(array, 0);
    return false;
  } catch {
    return true;
  }
}

export function detachedError(where: string): EasyCLError {
  return new EasyCLError(
    'DETACHED',
    `${where}: the array's memory is gone: it was transferred, shrunk, or mapped for a scope that has ended. ` +
      'Pass an array that still owns its memory.',
  );
}

/** The bytes of `view` from `start` up to `end`. It uses a `DataView`, which can be longer than any `Uint8Array`. */
export function byteRange(view: ArrayBufferView, start: number, end: number): ArrayBufferView {
  if (start === 0 && end === view.byteLength) return view;
  return new DataView(view.buffer, view.byteOffset + start, end - start);
}

export function uint8ViewOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}
