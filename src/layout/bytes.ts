import { EasyCLError } from '../errors/EasyCLError';

export function allocateBytes(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    const message = `This JavaScript runtime cannot allocate an array of ${length} bytes. Process the data in parts.`;
    throw new EasyCLError('LIMIT_EXCEEDED', message, { cause });
  }
}

/** Whether its memory was transferred away, or has shrunk below it. Node 20 tells that only by refusing to work on it. */
export function isGone(array: ArrayBufferView | ArrayBufferLike): boolean {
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

/** A part of `view`, by bytes. A `DataView` can be longer than the longest `Uint8Array`. */
export function byteRange(view: ArrayBufferView, start: number, end: number): ArrayBufferView {
  if (start === 0 && end === view.byteLength) return view;
  return new DataView(view.buffer, view.byteOffset + start, end - start);
}

export function uint8ViewOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}
