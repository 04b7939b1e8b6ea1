/** Conversions for `half` (IEEE 754 binary16), for which Node 20 has no typed array. */

export function halfToNumber(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction ? NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction : 0x400 + fraction) * 2 ** (Math.max(exponent, 1) - 25);
}

/** The bits of the nearest `half`. Ties round to even. */
export function numberToHalf(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  const magnitude = Math.abs(value);
  if (magnitude >= 65520) return sign | 0x7c00;
  let exponent = -14;
  while (magnitude >= 2 ** (exponent + 1)) exponent++;
  const steps = magnitude / 2 ** (exponent - 10);
  const rounded = steps % 2 === 0.5 ? steps - 0.5 : Math.round(steps);
  // A fraction that rounds up to 2048 carries into the exponent.
  return sign | (((exponent + 14) << 10) + rounded);
}
