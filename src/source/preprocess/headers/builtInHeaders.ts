// The headers that ship with the library, such as <easycl/random.h>. Their source is the .cl files in this folder, and
// ../includes.ts inlines them. That text, comments included, is part of users' cache keys and stored tuning results, so
// any edit to it invalidates those.

import atomic from './atomic.cl?raw';
import random from './random.cl?raw';

/** Each built-in header's text, by its name in an `#include`. */
export const BUILT_IN_HEADERS: ReadonlyMap<string, string> = new Map([
  ['easycl/atomic.h', atomic],
  ['easycl/random.h', random],
]);
