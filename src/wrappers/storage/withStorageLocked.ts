import { EasyCLError } from '../../errors/EasyCLError';
import type { Storage } from './Storage';

/** Runs the user's `edit` or `map` callback, and locks the storage against all other use until it returns. */
export function withStorageLocked<R>(storage: Storage, method: 'edit' | 'map', use: () => R): R {
  storage.lockedBy = method;
  if (method === 'map') storage.context.countMapping(1);
  try {
    const result = use();
    if (!(result instanceof Promise)) return result;
    // The error below reports the mistake; an unhandled rejection on top of it would end the process.
    result.catch(() => undefined);
    const message = `${method}: the function returned a promise, but the view ends when it returns. Await outside it.`;
    throw new EasyCLError('INVALID_VALUE', message);
  } finally {
    storage.lockedBy = undefined;
    if (method === 'map') storage.context.countMapping(-1);
  }
}
