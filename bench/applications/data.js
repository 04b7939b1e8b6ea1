// The peers compute both of these in the same way.

/** Fills `array` with repeatable values from 0 to 255. */
export function withNoise(array) {
  for (let i = 0; i < array.length; i++) {
    const mixed = Math.imul(i, 2654435761);
    array[i] = Math.imul(mixed ^ (mixed >>> 15), 2246822519) >>> 24;
  }
  return array;
}

/** Weighted by position, so that values in the wrong place show. */
export function checksumOf(array) {
  let total = 0;
  for (let i = 0; i < array.length; i++) total += array[i] * ((i % 251) + 1);
  return total;
}
