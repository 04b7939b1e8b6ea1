import type { TypedArray } from '../../layout/elements';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';

/** Equal bins from `min` to `max`. */
export interface Bins {
  readonly bins: number;
  readonly min: number;
  readonly max: number;
}

/** The integer type that values of `scalar` are compared as. */
export function rankType({ kind, name }: Scalar): Scalar {
  return NUMERIC_TYPES.get(kind !== 'float' ? name : name === 'double' ? 'long' : 'int')!.scalar;
}

function nearestHalf(value: number): number {
  const unit = 2 ** Math.max(Math.floor(Math.log2(Math.abs(value))) - 10, -24);
  // The sum has no bits below `unit`, so it rounds there, with ties to even.
  const shift = 1.5 * 2 ** 52 * unit;
  return Math.abs(value) < 65520 ? value + shift - shift : value * Infinity;
}

/** The nearest value of a floating-point type. */
export function nearestOf({ name }: Scalar, value: number): number {
  return name === 'half' ? nearestHalf(value) : name === 'float' ? Math.fround(value) : value;
}

/** As `numpy.linspace` rounds it. */
function edgeAt({ bins, min, max }: Bins, at: number): number {
  const step = (max - min) / bins;
  return at === bins ? max : (step === 0 ? (at / bins) * (max - min) : at * step) + min;
}

/** NumPy rounds the edges to the data's type. */
function floatEdges(scalar: Scalar, bins: Bins): TypedArray {
  const edges = new (scalar.name === 'double' ? Float64Array : Float32Array)(bins.bins + 1);
  for (let at = 0; at < edges.length; at++) edges[at] = nearestOf(scalar, edgeAt(bins, at));
  if (edges instanceof Float32Array)
    return new Int32Array(edges.buffer).map((bits) => (bits < 0 ? -(bits & 0x7fffffff) : bits));
  return new BigInt64Array(edges.buffer).map((bits) => (bits < 0n ? -BigInt.asUintN(63, bits) : bits));
}

/** The least integer that is `edge` or more as a double, which is how NumPy compares it. */
function leastReaching(edge: number): bigint {
  let least = BigInt(Math.ceil(edge));
  if (Math.abs(edge) < 2 ** 53) return least;
  for (let step = 2048n; step > 0n; step /= 2n) if (Number(least - step) >= edge) least -= step;
  return least;
}

function integerEdges(scalar: Scalar, bins: Bins): (number | bigint)[] {
  const [least, most] = [scalar.kind === 'signed' ? -BigInt(scalar.bound) : 0n, BigInt(scalar.bound) - 1n];
  const top = -leastReaching(-bins.max);
  const high = top < most ? top : most;
  const edges: bigint[] = [];
  for (let at = 0; at < bins.bins && high >= least; at++) {
    const edge = leastReaching(edgeAt(bins, at));
    if (edge > high) break;
    edges.push(edge > least ? edge : least);
  }
  edges.push(high);
  return scalar.size === 8 ? edges : edges.map(Number);
}

/**
 * The least rank of each bin, and then the greatest of the last. Bins above every value of the type are left off, so
 * there may be none.
 */
export function edgeRanks(scalar: Scalar, bins: Bins): TypedArray | (number | bigint)[] {
  return scalar.kind === 'float' ? floatEdges(scalar, bins) : integerEdges(scalar, bins);
}

/** `(x - origin) * scale` is a value's place among the bins. Rounding, of that and of the edges, moves it by less than `margin`. */
export function arithmeticFor(
  { name }: Scalar,
  { bins, min, max }: Bins,
): [origin: number, scale: number, margin: number] {
  const [size, scale] = [Math.max(-min, max), bins / (max - min)];
  const most = name === 'double' ? 1e300 : 1e37;
  if (size > most || scale > most) return [0, 0, 1];
  const error = name === 'double' ? size * 2 ** -49 + 2 ** -1020 : size * 2 ** -20 + 2 ** -124;
  const ofHalves = name === 'half' ? size * 2 ** -10 + 2 ** -14 : 0;
  return [min, scale, Math.min((error + ofHalves) * scale, 1)];
}
