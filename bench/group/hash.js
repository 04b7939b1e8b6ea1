/** What the kernel `hash` in kernels.cl gives. */
export function hash(value, turns) {
  for (let turn = 0; turn < turns; turn++) value = Math.imul(value ^ (value >>> 15), 2246822519) + 1;
  return value >>> 0;
}
