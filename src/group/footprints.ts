import type { Argument } from '../easycl/arguments/Argument';
import { surelyCovered } from '../easycl/checks/coverage';
import { inputsOf, valueOfInput } from '../easycl/checks/inputs';
import type { LaunchPart } from '../easycl/checks/LaunchPart';
import { LaunchSpace, type Question } from '../easycl/checks/LaunchSpace';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import type { IndexedAccess, Indexes } from '../source/analysis/indexes/Term';
import { type Range, Ranges } from '../wrappers/storage/Ranges';
import { columnsOf, stridesOf } from './strides';

/** A group's launch, before it is divided. */
export interface WholeLaunch {
  readonly kernel: DeviceKernel;
  readonly args: readonly Argument[];
  readonly byteLengths: readonly number[];
  readonly shape: LaunchPart;
  /** The arguments of which the kernel's copy can take a slice. Or, if there is no copy, why, as the end of the sentence "It ...". */
  readonly sliced: readonly number[] | string;
}

/** The bytes of one array that some work-items can reach. */
export interface Footprint {
  /** If the array is seen as rows of a pitch, these three are columns. */
  readonly reads: Ranges;
  readonly writes: Ranges;
  /** The part of `writes` that they may leave as it was. */
  readonly skips: Ranges;
  /** From the first byte that they can reach to the last, if there are any. */
  readonly extent: Range | undefined;
}

/** An offset this far outside an array may wrap around, with 32-bit addresses or 64-bit ones, and land anywhere in it. */
const WRAP_DISTANCE = 2 ** 31;

/** The least range that holds all of these. */
export function hullOf(ranges: readonly (Range | undefined)[]): Range | undefined {
  let [start, end] = [Infinity, -Infinity];
  for (const range of ranges) if (range) [start, end] = [Math.min(start, range[0]), Math.max(end, range[1])];
  return start < end ? [start, end] : undefined;
}

/** Works out what the parts of one launch can reach. */
export class Footprints {
  private readonly indexes: Indexes | undefined;
  private readonly space: LaunchSpace;
  private readonly questions: readonly Question[];

  constructor(private readonly launch: WholeLaunch) {
    this.indexes = launch.kernel.description.summary.indexes;
    this.space = new LaunchSpace(this.indexes?.terms ?? []);
    this.questions = this.indexes?.accesses.map(({ offset, when }) => this.space.question([offset], when)) ?? [];
  }

  /** What `part` can reach of the argument `index`, which is seen as rows if there is a `pitch`. Only a host array has any bytes. */
  of(part: LaunchPart, index: number, pitch?: number): Footprint {
    const { space, launch } = this;
    const [reads, writes, skips] = [new Ranges(), new Ranges(), new Ranges()];
    if (launch.args[index]!.kind !== 'host') return { reads, writes, skips, extent: undefined };
    const [{ mayRead, mayWrite }, end] = [launch.kernel.slots[index]!.parameter, launch.byteLengths[index]!];
    const [reached, filled]: [Range[], Range[]] = [[], []];
    const reachAll = (ranges: Ranges): void => {
      ranges.add(0, pitch ?? end);
      reached.push([0, end]);
    };
    if (mayRead && this.isUnplaced(index, false)) reachAll(reads);
    if (mayWrite && this.isUnplaced(index, true)) reachAll(writes);
    for (const [access, question] of this.accessesIn(part, index)) {
      const [least, most] = [space.ranges.least[access.offset]!, space.ranges.most[access.offset]!];
      const ranges = access.writes ? writes : reads;
      const range: Range = [Math.max(0, least), Math.min(end, most + access.bytes)];
      if (least < -WRAP_DISTANCE || most > end + WRAP_DISTANCE) reachAll(ranges);
      else if (range[0] < range[1]) {
        reached.push(range);
        for (const each of pitch ? this.columns(access, pitch) : [range]) ranges.add(...each);
        const sure = !pitch && access.writes && !access.isPadded && surelyCovered(space, question, access.bytes);
        if (sure) filled.push(sure);
      }
    }
    for (const range of writes.within(0, end)) skips.add(...range);
    for (const range of filled) skips.remove(...range);
    return { reads, writes, skips, extent: hullOf(reached) };
  }

  /** The strides of the writes to this argument, longest first. Each is a pitch at which they may keep to some columns. */
  pitchesOf(index: number): number[] {
    const { shape, byteLengths } = this.launch;
    const pitches = new Set<number>();
    for (const [{ writes, offset, bytes }] of this.accessesIn(shape, index)) {
      for (const stride of writes ? stridesOf(this.space, offset) : [])
        if (stride > bytes && stride < byteLengths[index]!) pitches.add(stride);
    }
    return [...pitches].sort((a, b) => b - a);
  }

  /** An access by which work-items write to this argument, for a message. */
  writeOf(index: number): string {
    const writes = this.indexes?.accesses.filter((access) => access.parameter === index && access.writes) ?? [];
    if (this.isUnplaced(index, true)) return 'the kernel writes where its source does not tell';
    return writes
      .map(({ place, text }) => `${place} writes ${text}`)
      .slice(0, 3)
      .join(', ');
  }

  /** The accesses that `part` may make to this argument. While the caller has one, `space` has the ranges of its terms. */
  private *accessesIn(part: LaunchPart, index: number): Generator<[IndexedAccess, Question]> {
    const { space, questions, launch } = this;
    space.start(part, false);
    for (const input of inputsOf(space.terms, launch.kernel.slots))
      space.setValue(input.place, valueOfInput(launch.args, input));
    for (const [at, access] of this.indexes?.accesses.entries() ?? [])
      if (access.parameter === index && space.narrowed(questions[at]!)) yield [access, questions[at]!];
  }

  /** Columns that run past the end of a row go on at its start. */
  private columns({ offset, bytes }: IndexedAccess, pitch: number): Range[] {
    const [first, last] = columnsOf(this.space, offset, pitch);
    return [
      [first, Math.min(pitch, last + bytes)],
      [0, Math.min(pitch, last + bytes - pitch)],
    ];
  }

  /** Whether an argument that may be read, or written, has accesses whose places are not known. */
  private isUnplaced(index: number, writes: boolean): boolean {
    const { indexes } = this;
    if (!indexes || (writes ? indexes.writtenElsewhere : indexes.readElsewhere).includes(index)) return true;
    return !indexes.accesses.some((access) => access.parameter === index && access.writes === writes);
  }
}
