import type { LaunchPart } from '../easycl/checks/LaunchPart';
import type { Argument } from '../easycl/arguments/Argument';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { product } from '../easycl/launch/LaunchLimits';
import { EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import { type Range, Ranges } from '../wrappers/storage/Ranges';
import { type Footprint, Footprints } from './footprints';

/** A part of a launch that can run on any device, with the bytes of each argument that go there and come back. */
export interface Piece {
  readonly part: LaunchPart;
  readonly up: readonly (readonly Range[])[];
  readonly down: readonly (readonly Range[])[];
}

export interface Division {
  /** The smallest pieces, in their order along the axis. */
  readonly steps: readonly Piece[];
  /** For each argument that is cheaper to send once to every device than in slices, the bytes to send. */
  readonly shared: ReadonlyMap<number, readonly Range[]>;
}

export interface WholeLaunch {
  readonly kernel: DeviceKernel;
  readonly args: readonly Argument[];
  readonly byteLengths: readonly number[];
  readonly shape: LaunchPart;
}

/** With more steps the devices finish closer together, but each takes time to prove, and may resend what its neighbours read too. */
const [FEWEST_EACH, MOST_EACH, MAX_RESENT] = [2, 32, 1.05];
/** The work-items that keep a CPU, and any other device, busy. */
const ENOUGH_ITEMS = { cpu: 256, other: 2 ** 16 };

const all = (ranges: Ranges): Range[] => ranges.within(0, Infinity);
const bytesIn = (ranges: readonly Range[]): number => ranges.reduce((total, [start, end]) => total + end - start, 0);

function unionOf(ranges: readonly Range[]): Ranges {
  const union = new Ranges();
  for (const range of ranges) union.add(...range);
  return union;
}

function cut({ shape, kernel }: WholeLaunch, axis: number, count: number): LaunchPart[] {
  const { global, local, offset } = shape;
  const { seesGroups, seesSize } = kernel.description.summary;
  const [size, group] = [global[axis]!, local[axis]!];
  const step = seesGroups !== undefined || seesSize !== undefined || size >= count * group ? group : 1;
  const steps = Math.ceil(size / step);
  const edgeOf = (at: number): number => Math.min(size, Math.floor((at * steps) / Math.min(count, steps)) * step);
  return Array.from({ length: Math.min(count, steps) }, (_, at) => ({
    global: global.with(axis, edgeOf(at + 1) - edgeOf(at)),
    local,
    offset: offset.with(axis, offset[axis]! + edgeOf(at)),
  }));
}

/** Whether no piece writes what another writes or reads. */
function areApart(footprints: readonly Footprint[]): boolean {
  const written = new Ranges();
  for (const range of footprints.flatMap(({ writes }) => all(writes))) {
    if (written.intersects(...range)) return false;
    written.add(...range);
  }
  return footprints.every(({ reads, writes }) =>
    all(reads).every((range) => bytesIn(written.within(...range)) === bytesIn(writes.within(...range))),
  );
}

/** The pieces, or why they cannot be proved independent. */
function piecesOf(
  { args, kernel }: WholeLaunch,
  footprints: Footprints,
  parts: readonly LaunchPart[],
): Piece[] | string {
  const reached = parts.map((part) => footprints.of(part));
  const clash = args.findIndex((_, index) => !areApart(reached.map((each) => each[index]!)));
  if (clash >= 0) {
    const { name } = kernel.slots[clash]!.parameter;
    return `work-items of different parts may write or read the same elements of ${name} (${footprints.writeOf(clash)})`;
  }
  const comesBack = args.map((argument) => argument.kind === 'host' && argument.direction !== 'in');
  return reached.map((each, at) => ({
    part: parts[at]!,
    up: each.map(({ reads, skips }, index) => all(unionOf([...all(reads), ...(comesBack[index] ? all(skips) : [])]))),
    down: each.map(({ writes }, index) => (comesBack[index] ? all(writes) : [])),
  }));
}

/** For one argument: the bytes that any piece needs, and how often the pieces would send them on average. */
function demandOf(pieces: readonly Piece[], index: number): { needed: Range[]; times: number } {
  const slices = pieces.flatMap(({ up }) => up[index]!);
  const needed = all(unionOf(slices));
  return { needed, times: bytesIn(slices) / bytesIn(needed) || 0 };
}

function divideAlong(
  launch: WholeLaunch,
  footprints: Footprints,
  axis: number,
  devices: readonly DeviceInfo[],
): Piece[] | string {
  const enough = devices.every(({ type }) => type === 'cpu') ? ENOUGH_ITEMS.cpu : ENOUGH_ITEMS.other;
  const fewest = FEWEST_EACH * devices.length;
  let count = Math.min(MOST_EACH * devices.length, Math.floor(product(launch.shape.global) / enough));
  for (; ; count = Math.floor(count / 2)) {
    const pieces = piecesOf(launch, footprints, cut(launch, axis, Math.max(count, fewest)));
    if (typeof pieces === 'string' || count <= fewest) return pieces;
    const resends = launch.args.map((_, index) => demandOf(pieces, index).times);
    // An array that every piece reads most of is sent whole, however many pieces there are.
    if (resends.every((times) => times <= MAX_RESENT || times > pieces.length / 2)) return pieces;
  }
}

/** Cuts a launch across the slowest axis on which its parts can be proved independent. */
export function divide(launch: WholeLaunch, devices: readonly DeviceInfo[]): Division {
  const { kernel, args, byteLengths, shape } = launch;
  if (product(shape.global) === 0) return { steps: [], shared: new Map() };
  const { name, summary } = kernel.description;
  const footprints = new Footprints(kernel, args, byteLengths);
  const reasons: string[] = [];
  let pieces: Piece[] | undefined;
  for (let axis = shape.global.length - 1; axis >= 0 && !pieces; axis--) {
    if (cut(launch, axis, 2).length < 2) continue;
    const tells = summary.seesPieces ? summary.seesPieces[axis] : (summary.seesGroups ?? summary.seesSize);
    const outcome = tells ? `the kernel could tell, because ${tells}` : divideAlong(launch, footprints, axis, devices);
    if (typeof outcome === 'string') reasons.push(outcome);
    else pieces = outcome;
  }
  if (!pieces && reasons.length > 0) {
    const why = [...new Set(reasons)].join('; ');
    const advice =
      'Give each work-item elements of its own, pass sizes as arguments, or run it on one of group.members.';
    throw new EasyCLError('UNSUPPORTED', `${name} cannot be divided among devices: ${why}. ${advice}`);
  }
  pieces ??= piecesOf(launch, footprints, [shape]) as Piece[];
  const shared = new Map<number, Range[]>();
  kernel.slots.forEach(({ parameter }, index) => {
    const { needed, times } = demandOf(pieces, index);
    if (!parameter.mayWrite && times > devices.length) shared.set(index, needed);
  });
  return { steps: pieces, shared };
}

/** Adjacent steps as one piece. */
export function joined(steps: readonly Piece[]): Piece {
  const [{ part, up }, last] = [steps[0]!, steps.at(-1)!.part];
  const global = last.global.map((size, axis) => last.offset[axis]! + size - part.offset[axis]!);
  const together = (way: 'up' | 'down'): Range[][] =>
    up.map((_, index) => all(unionOf(steps.flatMap((step) => step[way][index]!))));
  return { part: { ...part, global }, up: together('up'), down: together('down') };
}
