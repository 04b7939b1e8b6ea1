import { EasyCLError } from '../errors/EasyCLError';

export function allocateBytes(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    const message = `This JavaScript runtime cannot allocate an array of ${length} bytes. Process the data in parts.`;
    throw new EasyCLError('LIMIT_EXCEEDED', message, { cause });
  }
}

/** Node 20 has no `detached` property, but refuses to make a view of a detached buffer. */
export function isDetached(buffer: ArrayBufferLike): boolean {
  if (buffer.byteLength > 0) return false;
  try {
    new Uint8Array(buffer);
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
