import type { LaunchPart } from '../easycl/checks/LaunchPart';
import { roundUp } from '../layout/arithmetic';
import { type Range, Ranges } from '../wrappers/storage/Ranges';
import { type Footprint, Footprints, boundingRange, type WholeLaunch } from './footprints';

/** The bytes of one array that a piece needs. */
export interface Slice {
  /** The part of the array that a device must have room for. */
  readonly extent: Range | undefined;
  /**
   * The row length, for strided writes. `extent` is then whole rows, and `toDevice` and `toHost` are byte ranges within
   * each row.
   */
  readonly pitch: number | undefined;
  /** The ranges to upload before the kernel runs. */
  readonly toDevice: readonly Range[];
  /** The ranges to download after it. */
  readonly toHost: readonly Range[];
}

/** A part of a launch that can run on any device, with a slice for each argument. */
export interface Piece {
  readonly part: LaunchPart;
  readonly slices: readonly Slice[];
}

/** At most this many row lengths are tried. A kernel has about one for each dimension of its array. */
const MAX_PITCHES = 4;

const toList = (ranges: Ranges): Range[] => ranges.within(0, Infinity);
export const bytesIn = (ranges: readonly Range[]): number =>
  ranges.reduce((total, [start, end]) => total + end - start, 0);

export function unionOf(ranges: readonly Range[]): Range[] {
  const union = new Ranges();
  for (const range of ranges) union.add(...range);
  return toList(union);
}

/** Whether no piece writes what another writes or reads. */
function areIndependent(footprints: readonly Footprint[]): boolean {
  const written = new Ranges();
  for (const range of footprints.flatMap(({ writes }) => toList(writes))) {
    if (written.intersects(...range)) return false;
    written.add(...range);
  }
  return footprints.every(({ reads, writes }) =>
    toList(reads).every((range) => bytesIn(written.within(...range)) === bytesIn(writes.within(...range))),
  );
}

/** Cuts one launch into pieces, and proves them independent. */
export class Cutter {
  private readonly footprints: Footprints;

  constructor(private readonly launch: WholeLaunch) {
    this.footprints = new Footprints(launch);
  }

  /**
   * Cuts the launch into up to `count` parts, in order along `axis`. Cuts fall between work-groups, unless there are
   * too few groups and the kernel uses neither them nor the launch's size.
   */
  partsAlong(axis: number, count: number): LaunchPart[] {
    const { shape, kernel } = this.launch;
    const { global, local, offset } = shape;
    const { seesGroups, seesSize } = kernel.description.summary;
    const size = global[axis]!;
    const localSize = local[axis]!;
    const unit = seesGroups !== undefined || seesSize !== undefined || size >= count * localSize ? localSize : 1;
    const unitCount = Math.ceil(size / unit);
    const boundaryAt = (at: number): number =>
      Math.min(size, Math.floor((at * unitCount) / Math.min(count, unitCount)) * unit);
    return Array.from({ length: Math.min(count, unitCount) }, (_, at) => ({
      global: global.with(axis, boundaryAt(at + 1) - boundaryAt(at)),
      local,
      offset: offset.with(axis, offset[axis]! + boundaryAt(at)),
      whole: shape,
    }));
  }

  /** The parts with their slices, or the reason why they cannot be proved independent. */
  piecesOf(parts: readonly LaunchPart[], allowsStrides: boolean): Piece[] | string {
    const byArgument: Slice[][] = [];
    for (const [index, { parameter }] of this.launch.kernel.slots.entries()) {
      let slices = this.slicesOf(parts, index);
      if (!slices && allowsStrides) {
        for (const pitch of this.footprints.pitchesOf(index).slice(0, MAX_PITCHES))
          slices ??= this.slicesOf(parts, index, pitch);
      }
      if (!slices)
        return `work-items of different parts may write or read the same elements of ${parameter.name} (${this.footprints.describeWrites(index)})`;
      byArgument.push(slices);
    }
    return parts.map((part, at) => ({ part, slices: byArgument.map((slices) => slices[at]!) }));
  }

  /** Each part's slice of the argument `index`, or undefined if one part may write what another accesses. */
  private slicesOf(parts: readonly LaunchPart[], index: number, pitch?: number): Slice[] | undefined {
    const footprints = parts.map((part) => this.footprints.of(part, index, pitch));
    if (!areIndependent(footprints)) return undefined;
    const argument = this.launch.args[index]!;
    const length = this.launch.byteLengths[index]!;
    const isOutput = argument.kind === 'host' && argument.direction !== 'in';
    return footprints.map(({ reads, writes, maybeUnwritten, extent }) => ({
      extent: extent && pitch ? alignOutward(extent, pitch, length) : extent,
      pitch,
      toDevice: unionOf([...toList(reads), ...(isOutput ? toList(maybeUnwritten) : [])]),
      toHost: isOutput ? toList(writes) : [],
    }));
  }
}

/** Widens a range to multiples of `unit`, but not past `length`. */
export function alignOutward([start, end]: Range, unit: number, length: number): Range {
  return [start - (start % unit), Math.min(length, roundUp(unit, end))];
}

/** Joins adjacent pieces into one. */
export function joinPieces(pieces: readonly Piece[]): Piece {
  const { part, slices } = pieces[0]!;
  const last = pieces.at(-1)!.part;
  const global = last.global.map((size, axis) => last.offset[axis]! + size - part.offset[axis]!);
  const joinSlices = ({ pitch }: Slice, index: number): Slice => {
    const each = pieces.map((piece) => piece.slices[index]!);
    const toDevice = unionOf(each.flatMap((slice) => slice.toDevice));
    const toHost = unionOf(each.flatMap((slice) => slice.toHost));
    return { extent: boundingRange(each.map(({ extent }) => extent)), pitch, toDevice, toHost };
  };
  return { part: { ...part, global }, slices: slices.map(joinSlices) };
}
