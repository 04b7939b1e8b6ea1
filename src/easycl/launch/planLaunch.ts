import { describe, isCount } from '../../errors/checks';
import { roundUp } from '../../layout/arithmetic';
import type { LaunchPart } from '../checks/LaunchPart';
import { chooseLocal, warnOfGroupsOfOne } from './chooseLocal';
import { type LaunchLimits, product, showSizes, type Sizes } from './LaunchLimits';
import { kernelLimitError, sizeError, privateMemoryError, tooLargeError, unevenError } from './sizeErrors';

export interface LaunchPlan {
  /** The whole launch, after any rounding up. */
  readonly shape: LaunchPart;
  /** The driver calls that together run exactly the work-items of `shape`. Empty if there are no work-items. */
  readonly parts: readonly LaunchPart[];
}

/** The sizes as the user gave them, not yet validated. */
export interface LaunchRequest {
  readonly global: unknown;
  readonly local?: unknown;
  readonly offset?: unknown;
  readonly roundUp?: boolean | undefined;
}

/** PoCL counts work-groups in 32 bits, and silently runs too few above this limit. */
const MAX_WORK_GROUPS = 2 ** 31 - 1;

/** Validates a number or an array of numbers. If `rank` is given, there must be that many dimensions. */
function readSizes(limits: LaunchLimits, what: string, value: unknown, rank?: number): number[] {
  const least = what === 'local size' ? 1 : 0;
  const most = what === 'local size' ? limits.deviceWorkGroupSize : limits.maxGlobalSize;
  const sizes: unknown[] = Array.isArray(value) ? value.slice() : [value];
  if (rank ? sizes.length !== rank : sizes.length < 1 || sizes.length > 3) {
    const expected = rank ? `${rank}, like the global size` : '1 to 3';
    throw sizeError(limits, `the ${what} has ${sizes.length} dimensions. Give it ${expected}.`);
  }
  for (let axis = 0; axis < sizes.length; axis++) {
    const size = sizes[axis];
    if (!isCount(size) || size < least)
      throw sizeError(limits, `the ${what} is ${describe(size)}. Use a whole number from ${least} to ${most}.`);
  }
  return sizes as number[];
}

function checkLocal(limits: LaunchLimits, local: number[]): number[] {
  const { deviceWorkGroupSize, maxWorkItemSizes, requiredWorkGroupSize: required } = limits;
  if (required?.some((size, axis) => size !== (local[axis] ?? 1))) {
    const advice = `Launch it in as many dimensions, with that local size or with none.`;
    const problem = `the kernel requires the local size ${showSizes(required)}, not ${showSizes(local)}`;
    throw sizeError(limits, `${problem}. ${advice}`);
  }
  if (required && product(local) > deviceWorkGroupSize) throw kernelLimitError(limits, local);
  if (product(local) > deviceWorkGroupSize)
    throw tooLargeError(limits, local, `${deviceWorkGroupSize} work-items in a group`);
  for (let axis = 0; axis < local.length; axis++) {
    if (local[axis]! > maxWorkItemSizes[axis]!)
      throw tooLargeError(limits, local, `at most ${showSizes(maxWorkItemSizes)}`);
  }
  return local;
}

/**
 * Returns `local` if it is within the kernel's limits. Otherwise, a kernel that does not use work-groups gets a smaller
 * local size, and one that does is refused here, since not every driver checks.
 */
function fitToKernelLimits(limits: LaunchLimits, global: Sizes, local: number[]): number[] {
  const { privateBytes, maxGroupPrivateBytes, usesWorkGroups } = limits;
  const exceedsPrivateMemory = product(local) * privateBytes > maxGroupPrivateBytes;
  if (exceedsPrivateMemory && (usesWorkGroups || privateBytes > maxGroupPrivateBytes)) throw privateMemoryError(limits);
  const isTooLarge = product(local) > limits.maxWorkGroupSize;
  if (isTooLarge && usesWorkGroups && !limits.triesLargerGroups) throw kernelLimitError(limits, local);
  return exceedsPrivateMemory || (isTooLarge && !usesWorkGroups) ? chooseLocal(limits, global, false) : local;
}

/**
 * Splits a launch whose local size does not divide its global size into the whole work-groups and, on each axis, a
 * remainder. The remainder is one work-group wide, or runs in groups of 1 if the driver compiles for each local size.
 */
function split(limits: LaunchLimits, shape: LaunchPart): LaunchPart[] {
  const parts = [shape];
  for (let axis = 0; axis < shape.global.length; axis++) {
    const rest = shape.global[axis]! % shape.local[axis]!;
    if (rest === 0) continue;
    const whole = shape.global[axis]! - rest;
    // Backwards, so that the remainders pushed here are not split again on this axis.
    for (let at = parts.length - 1; at >= 0; at--) {
      const { global, local, offset } = parts[at]!;
      const remainder = {
        global: global.with(axis, rest),
        local: local.with(axis, limits.compilesEachLocalSize ? 1 : rest),
        offset: offset.with(axis, offset[axis]! + whole),
      };
      parts[at] = whole > 0 ? { global: global.with(axis, whole), local, offset } : remainder;
      if (whole > 0) parts.push(remainder);
    }
  }
  return parts;
}

/** Indexed by the number of dimensions. */
const NO_OFFSET = [[], [0], [0, 0], [0, 0, 0]];

/** Validates the requested sizes, chooses a local size if none is given, and splits the launch into driver calls. */
export function planLaunch(limits: LaunchLimits, request: LaunchRequest): LaunchPlan {
  const most = limits.maxGlobalSize;
  const global = readSizes(limits, 'global size', request.global);
  const rank = global.length;
  const offset = request.offset == null ? NO_OFFSET[rank]! : readSizes(limits, 'offset', request.offset, rank);
  const whyUnsplittable = limits.requiredWorkGroupSize ? 'it has reqd_work_group_size' : limits.unsplittableReason;
  const given = request.local ?? limits.requiredWorkGroupSize?.slice(0, rank);
  const asked =
    given === undefined
      ? chooseLocal(limits, global, Boolean(request.roundUp))
      : checkLocal(limits, readSizes(limits, 'local size', given, rank));
  if (product(global) === 0) return { shape: { global, local: asked, offset }, parts: [] };

  for (let axis = 0; axis < rank; axis++) {
    if (request.roundUp) global[axis] = roundUp(asked[axis]!, global[axis]!);
    if (global[axis]! + offset[axis]! > most) {
      const problem = `the offset and the global size reach past ${most}, the last index on ${limits.device}`;
      throw sizeError(limits, `${problem}. Use more dimensions, or pass the offset as an argument.`);
    }
    if (whyUnsplittable && global[axis]! % asked[axis]! !== 0)
      throw unevenError(limits, global, asked, whyUnsplittable);
  }
  if (given === undefined) warnOfGroupsOfOne(limits, global, asked);
  const shape = { global, local: fitToKernelLimits(limits, global, asked), offset };
  const parts = split(limits, shape);
  for (const part of parts) {
    if (product(part.global) / product(part.local) <= MAX_WORK_GROUPS) continue;
    const advice = 'Use a larger local size, or several launches with offsets.';
    const problem = `the global size ${showSizes(global)} makes more than ${MAX_WORK_GROUPS} work-groups`;
    throw sizeError(limits, `${problem}. ${advice}`);
  }
  return { shape, parts };
}
