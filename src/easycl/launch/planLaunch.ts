import type { LaunchPart } from '../../commands/Launch';
import { describe, isCount } from '../../errors/checks';
import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';

/** What a plan must respect. */
export interface LaunchLimits {
  readonly kernel: string;
  readonly device: string;
  readonly maxWorkGroupSize: number;
  readonly maxWorkItemSizes: readonly number[];
  readonly addressBits: number;
  readonly requiredWorkGroupSize: readonly number[] | undefined;
  /** Why the launch must not be split, if it must not. */
  readonly noticesSplit: string | undefined;
  /** Why the local size must be the one that was asked for, if it must. */
  readonly seesGroups: string | undefined;
  /** Bytes for each work-item, and how many of them a whole group can have. */
  readonly privateBytes: number;
  readonly maxGroupPrivateBytes: number;
}

export interface LaunchPlan {
  /** All work-items. */
  readonly shape: LaunchPart;
  /** The driver calls that run exactly those; none, if there are none. */
  readonly parts: readonly LaunchPart[];
}

export interface LaunchRequest {
  readonly global: unknown;
  readonly local?: unknown;
  readonly offset?: unknown;
  readonly roundUp?: boolean | undefined;
}

/** PoCL counts work-groups in 32 bits, and runs too few of them past that. */
const MAX_WORK_GROUPS = 2 ** 31 - 1;
/** From this many work-items on, larger groups pay. There are only two sizes because PoCL compiles anew for each. */
const LARGE_LAUNCH = 65536;

const product = (sizes: readonly number[]): number => sizes.reduce((all, size) => all * size, 1);
const show = (sizes: readonly number[]): string => (sizes.length === 1 ? String(sizes[0]) : `[${sizes.join(', ')}]`);

function sizeError({ kernel }: LaunchLimits, message: string): EasyCLError {
  return new EasyCLError('INVALID_SIZE', `${kernel}: ${message}`);
}

function readSizes(
  limits: LaunchLimits,
  what: string,
  value: unknown,
  [least, most]: number[],
  rank?: number,
): number[] {
  const sizes: unknown[] = Array.isArray(value) ? [...(value as unknown[])] : [value];
  if (rank ? sizes.length !== rank : sizes.length < 1 || sizes.length > 3) {
    const expected = rank ? `${rank}, like the global size` : '1 to 3';
    throw sizeError(limits, `the ${what} has ${sizes.length} dimensions. Give it ${expected}.`);
  }
  const wrong = sizes.findIndex((size) => !isCount(size) || size < least!);
  if (wrong < 0) return sizes as number[];
  throw sizeError(limits, `the ${what} is ${describe(sizes[wrong])}. Use a whole number from ${least} to ${most}.`);
}

function checkLocal(limits: LaunchLimits, local: number[]): number[] {
  const { device, maxWorkGroupSize, maxWorkItemSizes, requiredWorkGroupSize: required } = limits;
  if (required?.some((size, axis) => size !== (local[axis] ?? 1))) {
    const advice = `Launch it in as many dimensions, with that local size or with none.`;
    throw sizeError(limits, `the kernel requires the local size ${show(required)}, not ${show(local)}. ${advice}`);
  }
  if (product(local) > maxWorkGroupSize) {
    const limit = `${device} allows ${maxWorkGroupSize} work-items in a group of this kernel`;
    throw sizeError(
      limits,
      `the local size ${show(local)} is too large: ${limit}. Use a smaller one, or leave it out.`,
    );
  }
  if (local.some((size, axis) => size > maxWorkItemSizes[axis]!)) {
    const limit = `${device} allows at most ${show(maxWorkItemSizes)}`;
    throw sizeError(
      limits,
      `the local size ${show(local)} is too large: ${limit}. Use a smaller one, or leave it out.`,
    );
  }
  return local;
}

/** A power of two on each axis, from a small set. With `mustDivide`, it divides the global size. */
function chooseLocal(limits: LaunchLimits, global: readonly number[], mustDivide: boolean): number[] {
  let budget = product(global) >= LARGE_LAUNCH ? 256 : 64;
  // The front end does not see how often the compiler inlines a function, so its count gets a wide margin.
  while (
    budget > limits.maxWorkGroupSize ||
    (budget > 1 && budget * limits.privateBytes > limits.maxGroupPrivateBytes / 8)
  )
    budget /= 2;
  return global.map((size, axis) => {
    const hasRoomLater = global.slice(axis + 1).some((later) => later >= 16);
    let local = hasRoomLater ? Math.min(budget, 16) : budget;
    while (local > limits.maxWorkItemSizes[axis]! || (mustDivide && size % local !== 0)) local /= 2;
    if (local > size) local = 1;
    budget /= local;
    return local;
  });
}

function nearestDivisors(size: number, near: number, most: number): number[] {
  let [below, above] = [near, near];
  while (size % below !== 0) below--;
  while (above <= most && size % above !== 0) above++;
  return above <= most ? [below, above] : [below];
}

function unevenError(limits: LaunchLimits, global: number[], local: number[], why: string): EasyCLError {
  const up = global.map((size, axis) => roundUp(local[axis]!, size));
  const down = global.map((size, axis) => size - (size % local[axis]!));
  const globals = (down.includes(0) ? [up] : [down, up]).map(show).join(' or ');
  const divisors = global.map((size, axis) => nearestDivisors(size, local[axis]!, limits.maxWorkGroupSize));
  const locals = global.length === 1 ? divisors[0]!.join(' or ') : show(divisors.map(([below]) => below!));
  return new EasyCLError(
    'UNEVEN_LAUNCH',
    `${limits.kernel}: the local size ${show(local)} does not divide the global size ${show(global)}, and the ` +
      `remainder cannot run as a second launch because ${why}. Pass { roundUp: true } to run ${show(up)} work-items, ` +
      `if the kernel checks its bounds; or use a global size of ${globals}` +
      (limits.requiredWorkGroupSize ? '.' : `; or a local size of ${locals}.`),
  );
}

/** Whole groups, and on each axis a remainder in groups of 1, so that no length needs a local size of its own. */
function split({ global, local, offset }: LaunchPart): LaunchPart[] {
  let parts: LaunchPart[] = [{ global: [], local: [], offset: [] }];
  global.forEach((size, axis) => {
    const rest = size % local[axis]!;
    const spans = [
      { size: size - rest, group: local[axis]!, start: offset[axis]! },
      { size: rest, group: 1, start: offset[axis]! + size - rest },
    ].filter((span) => span.size > 0);
    parts = parts.flatMap((part) =>
      spans.map((span) => ({
        global: [...part.global, span.size],
        local: [...part.local, span.group],
        offset: [...part.offset, span.start],
      })),
    );
  });
  return parts;
}

/** A group with too much private memory would overflow a CPU driver's stack. A kernel that cannot tell gets smaller ones. */
function withinStack(limits: LaunchLimits, global: readonly number[], local: number[]): number[] {
  const { kernel, device, privateBytes, maxGroupPrivateBytes, seesGroups } = limits;
  const most = Math.floor(maxGroupPrivateBytes / privateBytes);
  if (product(local) <= most) return local;
  if (!seesGroups && most > 0) return chooseLocal(limits, global, limits.noticesSplit !== undefined);
  const advice =
    most > 0
      ? `Use a local size of at most ${most}, or smaller private arrays.`
      : 'Move its private arrays to global memory.';
  throw new EasyCLError(
    'LIMIT_EXCEEDED',
    `${kernel} needs ${privateBytes} bytes of private memory for each work-item, and ${device} has ${maxGroupPrivateBytes} for a group. ${advice}`,
  );
}

export function planLaunch(limits: LaunchLimits, request: LaunchRequest): LaunchPlan {
  const most = Math.min(2 ** limits.addressBits - 1, Number.MAX_SAFE_INTEGER);
  let global = readSizes(limits, 'global size', request.global, [0, most]);
  const rank = global.length;
  const offset = readSizes(limits, 'offset', request.offset ?? global.map(() => 0), [0, most], rank);
  const whyWhole = limits.requiredWorkGroupSize ? 'it has reqd_work_group_size' : limits.noticesSplit;
  const given = request.local ?? limits.requiredWorkGroupSize?.slice(0, rank);
  let local =
    given === undefined
      ? chooseLocal(limits, global, whyWhole !== undefined && !request.roundUp)
      : checkLocal(limits, readSizes(limits, 'local size', given, [1, limits.maxWorkGroupSize], rank));
  if (global.includes(0)) return { shape: { global, local, offset }, parts: [] };

  if (request.roundUp) global = global.map((size, axis) => roundUp(local[axis]!, size));
  local = withinStack(limits, global, local);
  if (global.some((size, axis) => size + offset[axis]! > most)) {
    throw sizeError(limits, `the offset and the global size reach past ${most}, the last index on ${limits.device}.`);
  }
  if (whyWhole && global.some((size, axis) => size % local[axis]! !== 0))
    throw unevenError(limits, global, local, whyWhole);
  const shape = { global, local, offset };
  const parts = split(shape);
  if (parts.some((part) => product(part.global) / product(part.local) > MAX_WORK_GROUPS)) {
    const advice = 'Use a larger local size, or several launches with offsets.';
    throw sizeError(
      limits,
      `the global size ${show(global)} makes more than ${MAX_WORK_GROUPS} work-groups. ${advice}`,
    );
  }
  return { shape, parts };
}
