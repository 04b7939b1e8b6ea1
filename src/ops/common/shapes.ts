import type { EasyCL } from '../../easycl/EasyCL';
import { checkChoice } from '../../errors/checks';

/**
 * Which version of an operation's kernels runs. With `'cpu'`, each work-item loops over a contiguous chunk. With
 * `'gpu'`, neighbouring work-items take neighbouring elements and share local memory. Both run on any device. The
 * default is `'cpu'` on a CPU, unless its driver limits the length of loops, and `'gpu'` everywhere else.
 */
export type Shape = 'cpu' | 'gpu';

/**
 * @internal Checks the `shape` option, or picks the default. A driver that ends long loops early gets `gpu`, whose
 * loops are short.
 */
export function shapeOf(where: string, { device, context }: EasyCL, shape: unknown): Shape {
  const defaultShape = device.type === 'cpu' && !context.quirks.truncatesLongLoops ? 'cpu' : 'gpu';
  return checkChoice(`${where}: shape`, shape ?? defaultShape, ['cpu', 'gpu']);
}

/**
 * @internal The largest work-group size, up to 128, at which `bytes` for each work-item fit in the fraction `share` of
 * local memory.
 */
export function groupSize({ device }: EasyCL, bytes: number, share = 1 / 2): number {
  let size = 128;
  while (size > 2 && (size > device.maxWorkGroupSize || size * bytes > device.localMemorySize * share)) size /= 2;
  return size;
}

/** A GPU hides memory latency by switching between work-items, so aim for this many on each compute unit. */
const ITEMS_PER_UNIT = 1024;
/**
 * @internal How many loads a work-item of the `gpu` shape issues before it uses any, which also hides memory latency.
 */
export const LOADS_IN_FLIGHT = 4;
/** Up to this many elements, one work-group is faster than several whose results must then be combined. */
const FEW_ELEMENTS = 8192;

/**
 * @internal How many of `n` elements each work-item of the `gpu` shape takes: at most `limit`, and few enough to keep
 * the device busy.
 */
export function gpuElementsPerItem({ device }: EasyCL, n: number, limit: number): number {
  if (n <= FEW_ELEMENTS) return limit;
  const rounds = Math.ceil(n / (device.computeUnits * ITEMS_PER_UNIT * LOADS_IN_FLIGHT));
  return Math.min(Math.max(rounds, 1) * LOADS_IN_FLIGHT, limit);
}

/**
 * @internal How many elements a work-item of the `cpu` shape loops over. Far fewer where the driver limits loops, as
 * the user's code may loop too.
 */
export function cpuElementsPerItem({ context }: EasyCL): number {
  return context.quirks.truncatesLongLoops ? 256 : 4096;
}
