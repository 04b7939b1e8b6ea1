import type { EasyCL } from '../../easycl/EasyCL';
import { checkChoice } from '../../errors/checks';

/** How an operation lays its work out: contiguous chunks, or coalesced work-groups. */
export type Shape = 'cpu' | 'gpu';

/** @internal A driver that cuts long loops short gets the shape that has none. */
export function shapeOf(where: string, { device, context }: EasyCL, shape: unknown): Shape {
  const fitting = device.type === 'cpu' && !context.quirks.endsLongLoops ? 'cpu' : 'gpu';
  return checkChoice(`${where}: shape`, shape ?? fitting, ['cpu', 'gpu']);
}

/** @internal The largest work-group, up to 128, whose work-items can each have `bytes` of local memory. */
export function groupSize({ device }: EasyCL, bytes: number): number {
  let size = 128;
  while (size > 2 && (size > device.maxWorkGroupSize || size * bytes > device.localMemorySize / 2)) size /= 2;
  return size;
}

/** @internal How many elements of the user's a work-item of the `cpu` shape takes in turn. Their code may loop too. */
export function cpuChunk({ context }: EasyCL): number {
  return context.quirks.endsLongLoops ? 256 : 4096;
}
