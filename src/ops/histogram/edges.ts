import type { TypedArray } from '../../layout/elements';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';

/** `bins` bins of equal width, from `min` to `max`. */
export interface Bins {
  readonly bins: number;
  readonly min: number;
  readonly max: number;
}

/**
 * The type of a rank. A rank is an integer that is ordered like the value it stands for, so comparing ranks is exact on
 * any device.
 */
export function rankType({ kind, name }: Scalar): Scalar {
  return NUMERIC_TYPES.get(kind !== 'float' ? name : name === 'double' ? 'long' : 'int')!.scalar;
}

function nearestHalf(value: number): number {
  const unit = 2 ** Math.max(Math.floor(Math.log2(Math.abs(value))) - 10, -24);
  // Adding `shift` pushes the bits below `unit` out of the double, which rounds to a multiple of `unit` with ties to
  // even.
  const shift = 1.5 * 2 ** 52 * unit;
  return Math.abs(value) < 65520 ? value + shift - shift : value * Infinity;
}

/** Rounds `value` to a floating-point type. For an integer type it is unchanged. */
export function nearestOf({ name }: Scalar, value: number): number {
  return name === 'half' ? nearestHalf(value) : name === 'float' ? Math.fround(value) : value;
}

/** The lower edge of the bin `at`, computed in the same steps as `numpy.linspace` so that it rounds the same way. */
function edgeAt({ bins, min, max }: Bins, at: number): number {
  const step = (max - min) / bins;
  return at === bins ? max : (step === 0 ? (at / bins) * (max - min) : at * step) + min;
}

/** The ranks of the edges for floating-point data. As in NumPy, the edges are first rounded to the data's type. */
function floatEdges(scalar: Scalar, bins: Bins): TypedArray {
  const edges = new (scalar.name === 'double' ? Float64Array : Float32Array)(bins.bins + 1);
  for (let at = 0; at < edges.length; at++) edges[at] = nearestOf(scalar, edgeAt(bins, at));
  if (edges instanceof Float32Array)
    return new Int32Array(edges.buffer).map((bits) => (bits < 0 ? -(bits & 0x7fffffff) : bits));
  return new BigInt64Array(edges.buffer).map((bits) => (bits < 0n ? -BigInt.asUintN(63, bits) : bits));
}

/** The smallest integer that is at least `edge` once it is converted to a double, which is how NumPy compares them. */
function firstIntegerAtLeast(edge: number): bigint {
  let least = BigInt(Math.ceil(edge));
  if (Math.abs(edge) < 2 ** 53) return least;
  for (let step = 2048n; step > 0n; step /= 2n) if (Number(least - step) >= edge) least -= step;
  return least;
}

function integerEdges(scalar: Scalar, bins: Bins): (number | bigint)[] {
  const typeMin = scalar.kind === 'signed' ? -BigInt(scalar.bound) : 0n;
  const typeMax = BigInt(scalar.bound) - 1n;
  const lastInBins = -firstIntegerAtLeast(-bins.max);
  const high = lastInBins < typeMax ? lastInBins : typeMax;
  const edges: bigint[] = [];
  for (let at = 0; at < bins.bins && high >= typeMin; at++) {
    const edge = firstIntegerAtLeast(edgeAt(bins, at));
    if (edge > high) break;
    edges.push(edge > typeMin ? edge : typeMin);
  }
  edges.push(high);
  return scalar.size === 8 ? edges : edges.map(Number);
}

/**
 * The lowest rank in each bin, followed by the highest rank in the last bin. Bins that no value of the type can reach
 * are left off the end, so there may be no bins at all.
 */
export function edgeRanks(scalar: Scalar, bins: Bins): TypedArray | (number | bigint)[] {
  return scalar.kind === 'float' ? floatEdges(scalar, bins) : integerEdges(scalar, bins);
}

/**
 * The constants with which the kernel estimates a value's bin as `(x - origin) * scale`. Rounding, in that formula and
 * in the edges, moves the estimate by less than `margin` bins. A margin of 1 means that the estimate is never trusted.
 */
export function arithmeticFor(
  { name }: Scalar,
  { bins, min, max }: Bins,
): [origin: number, scale: number, margin: number] {
  const magnitude = Math.max(-min, max);
  const scale = bins / (max - min);
  const nearOverflow = name === 'double' ? 1e300 : 1e37;
  if (magnitude > nearOverflow || scale > nearOverflow) return [0, 0, 1];
  const error = name === 'double' ? magnitude * 2 ** -49 + 2 ** -1020 : magnitude * 2 ** -20 + 2 ** -124;
  const halfError = name === 'half' ? magnitude * 2 ** -10 + 2 ** -14 : 0;
  return [min, scale, Math.min((error + halfError) * scale, 1)];
}
