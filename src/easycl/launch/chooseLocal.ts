import { warnOnce } from '../../errors/warnOnce';
import { powerOfTwoAtLeast, roundUp } from '../../layout/arithmetic';
import { type LaunchLimits, product, showSizes, type Sizes } from './LaunchLimits';

/** From this many work-items on, a launch gets larger groups; and from this many, its shape is worth a search. */
const [LARGE_LAUNCH, SHAPED_LAUNCH] = [65536, 4096];
/** This many neighbours in a row fill a cache line or a memory transaction. */
const ROW = 16;

/** The front end does not see how often the compiler inlines a function, so its count of private memory gets a wide margin. */
function largestGroup({ maxWorkGroupSize, maxGroupPrivateBytes, privateBytes }: LaunchLimits): number {
  return Math.max(1, Math.min(maxWorkGroupSize, maxGroupPrivateBytes / 8 / privateBytes));
}

/** A power of two on each axis, from a small set. An axis that is shorter than that is taken whole, or else one by one. */
function plainGroup(limits: LaunchLimits, global: Sizes, mustDivide: boolean, takesShortAxes: boolean): number[] {
  let budget = product(global) >= LARGE_LAUNCH ? 256 : 64;
  for (const most = largestGroup(limits); budget > most;) budget /= 2;
  // A CPU's core runs a group's rows one after another, and short ones defeat its prefetcher.
  const prefersRows = limits.compilesEachLocalSize && !limits.seesGroups && product(global) >= LARGE_LAUNCH;
  const local: number[] = [];
  for (let axis = 0; axis < global.length; axis++) {
    const size = global[axis]!;
    const hasRoomLater = (global[axis + 1] ?? 0) >= ROW || (global[axis + 2] ?? 0) >= ROW;
    let extent = hasRoomLater ? Math.min(budget, ROW) : budget;
    if (axis === 0 && prefersRows) while (extent < budget && size % (2 * extent) === 0) extent *= 2;
    while (extent > limits.maxWorkItemSizes[axis]! || (mustDivide && size % extent !== 0)) extent /= 2;
    if (extent > size) extent = takesShortAxes ? Math.max(size, 1) : 1;
    budget /= extent === size ? powerOfTwoAtLeast(extent) : extent;
    local.push(extent);
  }
  return local;
}

/** From 0 to 1: how well groups of this shape fill the device's lanes and keep rows together. */
function merit({ preferredMultiple }: LaunchLimits, global: Sizes, local: Sizes, enough: number): number {
  const items = product(local);
  const lanes = items / roundUp(Math.min(Math.max(preferredMultiple, 1), enough), items);
  const rows = Math.min(1, local[0]! / Math.min(global[0]!, ROW));
  return lanes * Math.sqrt(rows) * Math.min(1, items / enough) * (items > 256 ? 0.8 : 1);
}

/** Of all groups that divide the launch, the one of most merit, and of those the widest. */
function dividingGroup(limits: LaunchLimits, global: Sizes, enough: number): number[] {
  const most = Math.min(largestGroup(limits), limits.seesGroups ? 256 : 1024);
  const groups = global.reduce<number[][]>(
    (shapes, size, axis) => {
      const divisors: number[] = [];
      for (let each = Math.floor(Math.min(size, most, limits.maxWorkItemSizes[axis]!)); each > 0; each--)
        if (size % each === 0) divisors.push(each);
      return shapes.flatMap((shape) =>
        divisors.map((each) => [...shape, each]).filter((group) => product(group) <= most),
      );
    },
    [[]],
  );
  return groups.reduce((best, group) =>
    merit(limits, global, group, enough) > merit(limits, global, best, enough) ? group : best,
  );
}

/** The local size for a launch that was given none. With `roundUp`, or if the kernel can be split, it need not divide. */
export function chooseLocal(limits: LaunchLimits, global: Sizes, roundsUp: boolean): number[] {
  const { compilesEachLocalSize, seesGroups, usesLocalMemory } = limits;
  const items = product(global);
  const mustDivide = limits.noticesSplit !== undefined && !roundsUp;
  const isShaped = items >= SHAPED_LAUNCH;
  // Code that works on local memory mostly counts on a power of two.
  const isFree = !(seesGroups && usesLocalMemory) && (isShaped || (!compilesEachLocalSize && !seesGroups));
  const plain = plainGroup(limits, global, mustDivide, isFree);
  if (!isFree || !isShaped || roundsUp) return plain;

  const enough = Math.min(64, Math.floor(largestGroup(limits)));
  const divides = plain.every((extent, axis) => global[axis]! % extent === 0);
  // Where each new size costs a compile, a fair one from the small set is kept.
  const isGoodEnough = compilesEachLocalSize
    ? !mustDivide || merit(limits, global, plain, Math.min(enough, ROW)) > 0.7
    : divides && merit(limits, global, plain, enough) > 0.99;
  if (isGoodEnough) return plain;
  const dividing = dividingGroup(limits, global, enough);
  return mustDivide || merit(limits, global, dividing, enough) > 0.85 ? dividing : plain;
}

/** Warns once if a large launch has to run in groups of 1. */
export function warnOfSingles({ kernel, noticesSplit }: LaunchLimits, global: Sizes, local: Sizes): void {
  if (!noticesSplit || product(local) > 1 || product(global) < SHAPED_LAUNCH) return;
  const message =
    `${kernel}: the global size ${showSizes(global)} runs in groups of 1, which is slow: it has no usable divisor, and cannot be split because ${noticesSplit}. ` +
    'Pass { roundUp: true } if the kernel checks its bounds, or use a rounder size.';
  warnOnce(`groups of 1 in ${kernel}`, message, 'EASYCL_GROUPS');
}
