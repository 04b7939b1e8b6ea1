import { product } from '../easycl/launch/LaunchLimits';
import { EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import { type BufferPlan, uploadsOf, fits, pieceBudget, PIECES_IN_FLIGHT, planBuffers, totalBytes } from './buffers';
import type { WholeLaunch } from './footprints';
import { Cutter, type Piece } from './pieces';
import { MAX_STEPS_PER_PIECE } from './Schedule';

/** How a launch runs on a group. */
export interface Division {
  /** The axis along which the launch is cut. */
  readonly axis: number;
  /** The smallest pieces, in their order along the axis. */
  readonly steps: readonly Piece[];
  /** How many adjacent steps may be joined into one piece. The buffers have room for that many. */
  readonly maxStepsPerPiece: number;
  /** One for each argument. */
  readonly buffers: readonly BufferPlan[];
}

const MIN_STEPS_PER_DEVICE = 2;
/** With more steps the devices finish closer together, but the independence analysis takes longer. */
const MAX_STEPS_PER_DEVICE = 32;
/** Neighbouring steps may upload the same bytes, as in a stencil. Fewer steps are used if that adds more than 5%. */
const MAX_SENDS_PER_BYTE = 1.05;
/** Steps are halved to fit the devices' memory until there are this many. */
const MAX_STEPS = 4096;
/** How many work-items a step needs to keep a device busy. */
const ENOUGH_ITEMS = { cpu: 256, other: 2 ** 16 };

/** Gives up to `count` steps along one axis, or why they cannot be proved independent. */
type Cut = (count: number) => Piece[] | string;

/** Cuts the launch into as many steps as possible, for balance, without uploading much data twice. */
function stepsForBalance(launch: WholeLaunch, cut: Cut, devices: readonly DeviceInfo[]): Piece[] | string {
  const enough = devices.every(({ type }) => type === 'cpu') ? ENOUGH_ITEMS.cpu : ENOUGH_ITEMS.other;
  const minCount = MIN_STEPS_PER_DEVICE * devices.length;
  let count = Math.min(MAX_STEPS_PER_DEVICE * devices.length, Math.floor(product(launch.shape.global) / enough));
  for (; ; count = Math.floor(count / 2)) {
    const steps = cut(Math.max(count, minCount));
    if (typeof steps === 'string' || count <= minCount) return steps;
    const sendCounts = launch.args.map((_, index) => uploadsOf(steps, index).sendsPerByte);
    // An array that every piece reads most of is sent whole, however many pieces there are.
    if (sendCounts.every((sendsPerByte) => sendsPerByte <= MAX_SENDS_PER_BYTE || sendsPerByte > steps.length / 2))
      return steps;
  }
}

/**
 * Halves the steps' size until a step's buffers take at most half of `pieceBudget`, or until halving saves too little
 * memory.
 */
function stepsForMemory(launch: WholeLaunch, steps: Piece[], cut: Cut, devices: readonly DeviceInfo[]): Piece[] {
  const budget = pieceBudget(devices) / 2;
  let buffers = planBuffers(launch, steps, devices, 1);
  while (totalBytes(buffers) > budget) {
    const finer = 2 * steps.length <= MAX_STEPS ? cut(2 * steps.length) : steps;
    if (typeof finer === 'string') break;
    const smaller = planBuffers(launch, finer, devices, 1);
    const isTooLarge = devices.some((device) => !fits(buffers, device));
    const worthSaving = isTooLarge ? Math.min(budget / 2, totalBytes(buffers) / 100) : budget / 2;
    if (totalBytes(buffers) - totalBytes(smaller) <= worthSaving) break;
    steps = finer;
    buffers = smaller;
  }
  return steps;
}

/**
 * Chooses how many steps a piece may have, and plans its buffers. Joining steps may use the half of `pieceBudget` that
 * `stepsForMemory` left.
 */
function withBuffers(launch: WholeLaunch, axis: number, steps: Piece[], devices: readonly DeviceInfo[]): Division {
  const singleStepBuffers = planBuffers(launch, steps, devices, 1);
  const share = Math.ceil(steps.length / PIECES_IN_FLIGHT / devices.length);
  for (let count = Math.min(share, MAX_STEPS_PER_PIECE); count > 1; count = Math.floor(count / 2)) {
    const buffers = planBuffers(launch, steps, devices, count);
    const isSmall = totalBytes(buffers) - totalBytes(singleStepBuffers) <= pieceBudget(devices) / 2;
    if (isSmall && devices.every((device) => fits(buffers, device, PIECES_IN_FLIGHT)))
      return { axis, steps, maxStepsPerPiece: count, buffers };
  }
  return { axis, steps, maxStepsPerPiece: 1, buffers: singleStepBuffers };
}

/**
 * Why cutting along `axis` would change the kernel's result, or undefined if it would not. A kernel that was rewritten
 * for pieces sees the whole launch's ids and sizes, so it has no such reason.
 */
function unsplittableReason({ kernel, sliced }: WholeLaunch, axis: number): string | undefined {
  const { seesPieces, seesGroups, seesSize } = kernel.description.summary;
  const reason = seesPieces ? seesPieces[axis] : (seesGroups ?? seesSize);
  if (!reason || typeof sliced !== 'string') return undefined;
  return reason === `it ${sliced}` ? reason : `${reason}, and cannot be rewritten for pieces because it ${sliced}`;
}

/**
 * Cuts a launch along an axis on which its parts can be proved independent and fit the devices. It prefers contiguous
 * slices to strided ones, and then the highest axis, whose parts are usually contiguous in memory.
 */
export function divide(launch: WholeLaunch, devices: readonly DeviceInfo[]): Division {
  const { kernel, shape } = launch;
  if (product(shape.global) === 0) return { axis: 0, steps: [], maxStepsPerPiece: 1, buffers: [] };
  const cutter = new Cutter(launch);
  const axes = [...shape.global.keys()].reverse().filter((axis) => cutter.partsAlong(axis, 2).length > 1);
  if (axes.length === 0) return withBuffers(launch, 0, cutter.piecesOf([shape], false) as Piece[], devices);
  const reasons = new Map<number, string>();
  let tooLarge: Division | undefined;
  for (const allowsStrides of [false, true]) {
    for (const axis of axes) {
      const cut: Cut = (count) => cutter.piecesOf(cutter.partsAlong(axis, count), allowsStrides);
      const steps = unsplittableReason(launch, axis) ?? stepsForBalance(launch, cut, devices);
      if (typeof steps === 'string') {
        reasons.set(axis, steps);
        continue;
      }
      const division = withBuffers(launch, axis, stepsForMemory(launch, steps, cut, devices), devices);
      if (devices.every((device) => fits(division.buffers, device))) return division;
      tooLarge ??= division;
    }
  }
  // A device that lacks the memory fails at its first piece, and the others may still run the launch.
  if (tooLarge) return tooLarge;
  const why = [...new Set(reasons.values())].join('; ');
  const advice = 'Give each work-item elements of its own, or run it on one of group.members.';
  throw new EasyCLError('UNSUPPORTED', `${kernel.description.name} cannot be divided among devices: ${why}. ${advice}`);
}
