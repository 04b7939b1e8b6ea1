import { EasyCLError } from '../../errors/EasyCLError';
import type { Storage } from './Storage';

/** Runs a user's function that has a view of the storage, and keeps everything else away from it meanwhile. */
export function scoped<R>(storage: Storage, method: 'edit' | 'map', use: () => R): R {
  storage.lockedBy = method;
  if (method === 'map') storage.context.countMapping(1);
  try {
    const result = use();
    if (!(result instanceof Promise)) return result;
    result.catch(() => undefined);
    const message = `${method}: the function returned a promise, but the view ends when it returns. Await outside it.`;
    throw new EasyCLError('INVALID_VALUE', message);
  } finally {
    storage.lockedBy = undefined;
    if (method === 'map') storage.context.countMapping(-1);
  }
}
