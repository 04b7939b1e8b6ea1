import type { EasyCL } from '../../easycl/EasyCL';
import { checkChoice } from '../../errors/checks';

/** How an operation lays its work out: contiguous chunks, or coalesced work-groups. */
export type Shape = 'cpu' | 'gpu';

/** @internal A driver that cuts long loops short gets the shape that has none. */
export function shapeOf(where: string, { device, context }: EasyCL, shape: unknown): Shape {
  const fitting = device.type === 'cpu' && !context.quirks.endsLongLoops ? 'cpu' : 'gpu';
  return checkChoice(`${where}: shape`, shape ?? fitting, ['cpu', 'gpu']);
}

/** @internal The largest work-group, up to 128, whose work-items can each have `bytes` within a `share` of local memory. */
export function groupSize({ device }: EasyCL, bytes: number, share = 1 / 2): number {
  let size = 128;
  while (size > 2 && (size > device.maxWorkGroupSize || size * bytes > device.localMemorySize * share)) size /= 2;
  return size;
}

/** A GPU hides the wait for memory behind other work: this many work-items on each compute unit, with this many loads each. */
const ITEMS_PER_UNIT = 1024;
/** @internal */
export const LOADS_IN_FLIGHT = 4;
/** One group is done with this many sooner than the results of several could be joined. */
const FEW_ELEMENTS = 8192;

/** @internal How many of `n` elements, up to `most`, a work-item of the `gpu` shape takes, so that there are enough to fill the device. */
export function gpuRun({ device }: EasyCL, n: number, most: number): number {
  if (n <= FEW_ELEMENTS) return most;
  const rounds = Math.ceil(n / (device.computeUnits * ITEMS_PER_UNIT * LOADS_IN_FLIGHT));
  return Math.min(Math.max(rounds, 1) * LOADS_IN_FLIGHT, most);
}

/** @internal How many elements of the user's a work-item of the `cpu` shape takes in turn. Their code may loop too. */
export function cpuChunk({ context }: EasyCL): number {
  return context.quirks.endsLongLoops ? 256 : 4096;
}
