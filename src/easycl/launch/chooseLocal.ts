import { warnOnce } from '../../errors/warnOnce';
import { powerOfTwoAtLeast, roundUp } from '../../layout/arithmetic';
import { type LaunchLimits, product, showSizes, type Sizes } from './LaunchLimits';

/** A launch of at least this many work-items gets work-groups of up to 256 instead of 64. */
const LARGE_LAUNCH = 65536;
/** For a launch of at least this many work-items, it pays to search for the best work-group shape. */
const MIN_SEARCHED_LAUNCH = 4096;
/** This many adjacent work-items on axis 0 fill a cache line or a memory transaction. */
const ROW_LENGTH = 16;

/**
 * The most work-items that a chosen work-group may have. Private memory gets a margin of 8 times, because the source
 * analysis cannot see how often the compiler inlines a function.
 */
function largestGroup({ maxWorkGroupSize, maxGroupPrivateBytes, privateBytes }: LaunchLimits): number {
  return Math.max(1, Math.min(maxWorkGroupSize, maxGroupPrivateBytes / 8 / privateBytes));
}

/**
 * A work-group with a power of two on each axis, which keeps the set of local sizes small. An axis that is shorter than
 * its power of two gets its full length with `takesShortAxes`, and otherwise 1.
 */
function powerOfTwoGroup(limits: LaunchLimits, global: Sizes, mustDivide: boolean, takesShortAxes: boolean): number[] {
  let budget = product(global) >= LARGE_LAUNCH ? 256 : 64;
  const most = largestGroup(limits);
  while (budget > most) budget /= 2;
  // A CPU core runs a work-group's rows one after another, and short rows defeat its prefetcher.
  const prefersRows = limits.compilesEachLocalSize && !limits.usesWorkGroups && product(global) >= LARGE_LAUNCH;
  const local: number[] = [];
  for (let axis = 0; axis < global.length; axis++) {
    const size = global[axis]!;
    const hasLongLaterAxis = (global[axis + 1] ?? 0) >= ROW_LENGTH || (global[axis + 2] ?? 0) >= ROW_LENGTH;
    let extent = hasLongLaterAxis ? Math.min(budget, ROW_LENGTH) : budget;
    if (axis === 0 && prefersRows) while (extent < budget && size % (2 * extent) === 0) extent *= 2;
    while (extent > limits.maxWorkItemSizes[axis]! || (mustDivide && size % extent !== 0)) extent /= 2;
    if (extent > size) extent = takesShortAxes ? Math.max(size, 1) : 1;
    budget /= extent === size ? powerOfTwoAtLeast(extent) : extent;
    local.push(extent);
  }
  return local;
}

/**
 * Scores a work-group shape from 0 to 1, by how well it fills the device's SIMD lanes and keeps rows contiguous.
 * Work-groups of fewer than `targetItems` or more than 256 work-items score lower.
 */
function score({ preferredMultiple }: LaunchLimits, global: Sizes, local: Sizes, targetItems: number): number {
  const items = product(local);
  const laneUse = items / roundUp(Math.min(Math.max(preferredMultiple, 1), targetItems), items);
  const rowUse = Math.min(1, local[0]! / Math.min(global[0]!, ROW_LENGTH));
  return laneUse * Math.sqrt(rowUse) * Math.min(1, items / targetItems) * (items > 256 ? 0.8 : 1);
}

/** The best-scoring work-group that divides the global size. A tie goes to the widest. */
function bestDividingGroup(limits: LaunchLimits, global: Sizes, targetItems: number): number[] {
  const most = Math.min(largestGroup(limits), limits.usesWorkGroups ? 256 : 1024);
  const groups = global.reduce<number[][]>(
    (shapes, size, axis) => {
      const divisors: number[] = [];
      for (let divisor = Math.floor(Math.min(size, most, limits.maxWorkItemSizes[axis]!)); divisor > 0; divisor--)
        if (size % divisor === 0) divisors.push(divisor);
      return shapes.flatMap((shape) =>
        divisors.map((divisor) => [...shape, divisor]).filter((group) => product(group) <= most),
      );
    },
    [[]],
  );
  return groups.reduce((best, group) =>
    score(limits, global, group, targetItems) > score(limits, global, best, targetItems) ? group : best,
  );
}

/**
 * Chooses the local size for a launch that was given none. The result divides the global size, unless the launch is
 * rounded up or can be split.
 */
export function chooseLocal(limits: LaunchLimits, global: Sizes, roundsUp: boolean): number[] {
  const { compilesEachLocalSize, usesWorkGroups, usesLocalMemory } = limits;
  const items = product(global);
  const mustDivide = limits.unsplittableReason !== undefined && !roundsUp;
  const isWorthSearching = items >= MIN_SEARCHED_LAUNCH;
  // A kernel that uses local memory usually assumes that its local size is a power of two.
  const allowsAnySize =
    !(usesWorkGroups && usesLocalMemory) && (isWorthSearching || (!compilesEachLocalSize && !usesWorkGroups));
  const powerOfTwo = powerOfTwoGroup(limits, global, mustDivide, allowsAnySize);
  if (!allowsAnySize || !isWorthSearching || roundsUp) return powerOfTwo;

  const targetItems = Math.min(64, Math.floor(largestGroup(limits)));
  const divides = powerOfTwo.every((extent, axis) => global[axis]! % extent === 0);
  // On a driver that compiles the kernel again for each local size, settle for a fairly good power of two.
  const isGoodEnough = compilesEachLocalSize
    ? !mustDivide || score(limits, global, powerOfTwo, Math.min(targetItems, ROW_LENGTH)) > 0.7
    : divides && score(limits, global, powerOfTwo, targetItems) > 0.99;
  if (isGoodEnough) return powerOfTwo;
  const dividing = bestDividingGroup(limits, global, targetItems);
  return mustDivide || score(limits, global, dividing, targetItems) > 0.85 ? dividing : powerOfTwo;
}

/** Warns once if a large launch has to run in groups of 1. */
export function warnOfGroupsOfOne({ kernel, unsplittableReason }: LaunchLimits, global: Sizes, local: Sizes): void {
  if (!unsplittableReason || product(local) > 1 || product(global) < MIN_SEARCHED_LAUNCH) return;
  const message =
    `${kernel}: the global size ${showSizes(global)} runs in groups of 1, which is slow: it has no usable divisor, and cannot be split because ${unsplittableReason}. ` +
    'Pass { roundUp: true } if the kernel checks its bounds, or use a rounder size.';
  warnOnce(`groups of 1 in ${kernel}`, message, 'EASYCL_GROUPS');
}
