import type { LaunchPart } from '../easycl/checks/LaunchPart';
import { roundUp } from '../layout/arithmetic';
import { type Range, Ranges } from '../wrappers/storage/Ranges';
import { type Footprint, Footprints, hullOf, type WholeLaunch } from './footprints';

/** What a piece needs of one array, in bytes. */
export interface Slice {
  /** The part of the array that a device must have room for. */
  readonly extent: Range | undefined;
  /** Set for strided writes. `extent` is then whole rows of this length, and `up` and `down` are columns of each row. */
  readonly pitch: number | undefined;
  /** What goes to the device, and what comes back. */
  readonly up: readonly Range[];
  readonly down: readonly Range[];
}

/** A part of a launch that can run on any device, with a slice for each argument. */
export interface Piece {
  readonly part: LaunchPart;
  readonly slices: readonly Slice[];
}

/** More pitches than this are not tried. A kernel has about one for each dimension of its array. */
const MAX_PITCHES = 4;

const all = (ranges: Ranges): Range[] => ranges.within(0, Infinity);
export const bytesIn = (ranges: readonly Range[]): number =>
  ranges.reduce((total, [start, end]) => total + end - start, 0);

export function unionOf(ranges: readonly Range[]): Range[] {
  const union = new Ranges();
  for (const range of ranges) union.add(...range);
  return all(union);
}

/** Whether no piece writes what another writes or reads. */
function areIndependent(footprints: readonly Footprint[]): boolean {
  const written = new Ranges();
  for (const range of footprints.flatMap(({ writes }) => all(writes))) {
    if (written.intersects(...range)) return false;
    written.add(...range);
  }
  return footprints.every(({ reads, writes }) =>
    all(reads).every((range) => bytesIn(written.within(...range)) === bytesIn(writes.within(...range))),
  );
}

/** Cuts one launch into pieces, and proves them independent. */
export class Cutter {
  private readonly footprints: Footprints;

  constructor(private readonly launch: WholeLaunch) {
    this.footprints = new Footprints(launch);
  }

  /** Up to `count` parts, in order along `axis`. */
  partsAlong(axis: number, count: number): LaunchPart[] {
    const { shape, kernel } = this.launch;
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
      whole: shape,
    }));
  }

  /** The pieces, or why they cannot be proved independent. */
  piecesOf(parts: readonly LaunchPart[], allowsStrides: boolean): Piece[] | string {
    const byArgument: Slice[][] = [];
    for (const [index, { parameter }] of this.launch.kernel.slots.entries()) {
      let slices = this.slicesOf(parts, index);
      if (!slices && allowsStrides) {
        for (const pitch of this.footprints.pitchesOf(index).slice(0, MAX_PITCHES))
          slices ??= this.slicesOf(parts, index, pitch);
      }
      if (!slices)
        return `work-items of different parts may write or read the same elements of ${parameter.name} (${this.footprints.writeOf(index)})`;
      byArgument.push(slices);
    }
    return parts.map((part, at) => ({ part, slices: byArgument.map((slices) => slices[at]!) }));
  }

  private slicesOf(parts: readonly LaunchPart[], index: number, pitch?: number): Slice[] | undefined {
    const footprints = parts.map((part) => this.footprints.of(part, index, pitch));
    if (!areIndependent(footprints)) return undefined;
    const [argument, length] = [this.launch.args[index]!, this.launch.byteLengths[index]!];
    const comesBack = argument.kind === 'host' && argument.direction !== 'in';
    return footprints.map(({ reads, writes, skips, extent }) => ({
      extent: extent && pitch ? widened(extent, pitch, length) : extent,
      pitch,
      up: unionOf([...all(reads), ...(comesBack ? all(skips) : [])]),
      down: comesBack ? all(writes) : [],
    }));
  }
}

/** The least range of whole units that holds this one, cut off at `length`. */
export function widened([start, end]: Range, unit: number, length: number): Range {
  return [start - (start % unit), Math.min(length, roundUp(unit, end))];
}

/** Adjacent pieces as one. */
export function joined(pieces: readonly Piece[]): Piece {
  const [{ part, slices }, last] = [pieces[0]!, pieces.at(-1)!.part];
  const global = last.global.map((size, axis) => last.offset[axis]! + size - part.offset[axis]!);
  const together = ({ pitch }: Slice, index: number): Slice => {
    const each = pieces.map((piece) => piece.slices[index]!);
    const [up, down] = [unionOf(each.flatMap((slice) => slice.up)), unionOf(each.flatMap((slice) => slice.down))];
    return { extent: hullOf(each.map(({ extent }) => extent)), pitch, up, down };
  };
  return { part: { ...part, global }, slices: slices.map(together) };
}
