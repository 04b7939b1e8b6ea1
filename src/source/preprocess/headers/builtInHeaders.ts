import atomic from './atomic.cl?raw';
import random from './random.cl?raw';

/** The text of the headers that need no file, by the name that includes them. */
export const BUILT_IN_HEADERS: ReadonlyMap<string, string> = new Map([
  ['easycl/atomic.h', atomic],
  ['easycl/random.h', random],
]);
