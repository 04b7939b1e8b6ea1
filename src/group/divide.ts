import { product } from '../easycl/launch/LaunchLimits';
import { EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import { type BufferPlan, demandOf, fits, pieceBudget, PIECES_IN_HAND, planBuffers, totalBytes } from './buffers';
import type { WholeLaunch } from './footprints';
import { Cutter, type Piece } from './pieces';
import { MOST_STEPS_IN_A_PIECE } from './Schedule';

/** How a launch runs on a group. */
export interface Division {
  /** The axis that it is cut across. */
  readonly axis: number;
  /** The smallest pieces, in their order along the axis. */
  readonly steps: readonly Piece[];
  /** How many adjacent steps the buffers have room for. */
  readonly mostSteps: number;
  /** One for each argument. */
  readonly buffers: readonly BufferPlan[];
}

/** With more steps the devices finish closer together, but each takes time to prove, and may resend what its neighbours read too. */
const [FEWEST_EACH, MOST_EACH, MAX_RESENT] = [2, 32, 1.05];
/** Steps are halved to fit the devices' memory until there are this many. */
const MAX_STEPS = 4096;
/** The work-items that keep a CPU, and any other device, busy. */
const ENOUGH_ITEMS = { cpu: 256, other: 2 ** 16 };

/** Gives up to `count` steps along one axis, or why they cannot be proved independent. */
type Cut = (count: number) => Piece[] | string;

/** As many steps as balance the devices' work without much resending. */
function stepsForBalance(launch: WholeLaunch, cut: Cut, devices: readonly DeviceInfo[]): Piece[] | string {
  const enough = devices.every(({ type }) => type === 'cpu') ? ENOUGH_ITEMS.cpu : ENOUGH_ITEMS.other;
  const fewest = FEWEST_EACH * devices.length;
  let count = Math.min(MOST_EACH * devices.length, Math.floor(product(launch.shape.global) / enough));
  for (; ; count = Math.floor(count / 2)) {
    const steps = cut(Math.max(count, fewest));
    if (typeof steps === 'string' || count <= fewest) return steps;
    const resends = launch.args.map((_, index) => demandOf(steps, index).times);
    // An array that every piece reads most of is sent whole, however many pieces there are.
    if (resends.every((times) => times <= MAX_RESENT || times > steps.length / 2)) return steps;
  }
}

/** Halves the steps until their slices take half of a piece's budget, or until that saves no more room. */
function stepsForMemory(launch: WholeLaunch, steps: Piece[], cut: Cut, devices: readonly DeviceInfo[]): Piece[] {
  const budget = pieceBudget(devices) / 2;
  for (let buffers = planBuffers(launch, steps, devices, 1); totalBytes(buffers) > budget;) {
    const finer = 2 * steps.length <= MAX_STEPS ? cut(2 * steps.length) : steps;
    if (typeof finer === 'string') break;
    const smaller = planBuffers(launch, finer, devices, 1);
    const isTooLarge = devices.some((device) => !fits(buffers, device));
    const worthSaving = isTooLarge ? Math.min(budget / 2, totalBytes(buffers) / 100) : budget / 2;
    if (totalBytes(buffers) - totalBytes(smaller) <= worthSaving) break;
    [steps, buffers] = [finer, smaller];
  }
  return steps;
}

/** Joining steps into a piece may take the other half of its budget. */
function withBuffers(launch: WholeLaunch, axis: number, steps: Piece[], devices: readonly DeviceInfo[]): Division {
  const least = planBuffers(launch, steps, devices, 1);
  const share = Math.ceil(steps.length / PIECES_IN_HAND / devices.length);
  for (let mostSteps = Math.min(share, MOST_STEPS_IN_A_PIECE); mostSteps > 1; mostSteps = Math.floor(mostSteps / 2)) {
    const buffers = planBuffers(launch, steps, devices, mostSteps);
    const isSmall = totalBytes(buffers) - totalBytes(least) <= pieceBudget(devices) / 2;
    if (isSmall && devices.every((device) => fits(buffers, device, PIECES_IN_HAND)))
      return { axis, steps, mostSteps, buffers };
  }
  return { axis, steps, mostSteps: 1, buffers: least };
}

/** Why the kernel would give other results in pieces across `axis`, if it would. Its copy never does. */
function dependenceOnWhole({ kernel, sliced }: WholeLaunch, axis: number): string | undefined {
  const { seesPieces, seesGroups, seesSize } = kernel.description.summary;
  const reason = seesPieces ? seesPieces[axis] : (seesGroups ?? seesSize);
  if (!reason || typeof sliced !== 'string') return undefined;
  return reason === `it ${sliced}` ? reason : `${reason}, and cannot be rewritten for pieces because it ${sliced}`;
}

/**
 * Cuts a launch across an axis on which its parts can be proved independent, and fit the devices. It prefers unbroken slices
 * to strided ones, and then the slowest axis.
 */
export function divide(launch: WholeLaunch, devices: readonly DeviceInfo[]): Division {
  const { kernel, shape } = launch;
  if (product(shape.global) === 0) return { axis: 0, steps: [], mostSteps: 1, buffers: [] };
  const cutter = new Cutter(launch);
  const axes = [...shape.global.keys()].reverse().filter((axis) => cutter.partsAlong(axis, 2).length > 1);
  if (axes.length === 0) return withBuffers(launch, 0, cutter.piecesOf([shape], false) as Piece[], devices);
  const reasons = new Map<number, string>();
  let tooLarge: Division | undefined;
  for (const allowsStrides of [false, true]) {
    for (const axis of axes) {
      const cut: Cut = (count) => cutter.piecesOf(cutter.partsAlong(axis, count), allowsStrides);
      const steps = dependenceOnWhole(launch, axis) ?? stepsForBalance(launch, cut, devices);
      if (typeof steps === 'string') {
        reasons.set(axis, steps);
        continue;
      }
      const division = withBuffers(launch, axis, stepsForMemory(launch, steps, cut, devices), devices);
      if (devices.every((device) => fits(division.buffers, device))) return division;
      tooLarge ??= division;
    }
  }
  // Each device that lacks the room says so when it gets its first piece.
  if (tooLarge) return tooLarge;
  const why = [...new Set(reasons.values())].join('; ');
  const advice = 'Give each work-item elements of its own, or run it on one of group.members.';
  throw new EasyCLError('UNSUPPORTED', `${kernel.description.name} cannot be divided among devices: ${why}. ${advice}`);
}
