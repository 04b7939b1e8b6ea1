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
  /**
   * The indexes of the arguments for which the rewritten kernel accepts a slice in place of the whole array. If the
   * kernel could not be rewritten, this is the reason, worded to complete the sentence "It ...".
   */
  readonly sliced: readonly number[] | string;
}

/** The bytes of one array that the work-items of one part of a launch may access. */
export interface Footprint {
  /** If the array is treated as rows of `pitch` bytes, this and the next two hold byte ranges within a row. */
  readonly reads: Ranges;
  readonly writes: Ranges;
  /** The part of `writes` that is not sure to be written. It must be uploaded, so that it keeps its values. */
  readonly maybeUnwritten: Ranges;
  /** From the first byte that may be accessed to the last, or undefined if there is none. */
  readonly extent: Range | undefined;
}

/** An offset this far outside an array may wrap around, with 32-bit addresses or 64-bit ones, and land anywhere in it. */
const WRAP_DISTANCE = 2 ** 31;

/** The smallest range that contains all of `ranges`, or undefined if they are all empty. */
export function boundingRange(ranges: readonly (Range | undefined)[]): Range | undefined {
  let start = Infinity;
  let end = -Infinity;
  for (const range of ranges) {
    if (!range) continue;
    start = Math.min(start, range[0]);
    end = Math.max(end, range[1]);
  }
  return start < end ? [start, end] : undefined;
}

/** Works out from a kernel's index expressions which bytes each part of one launch may read and write. */
export class Footprints {
  private readonly indexes: Indexes | undefined;
  private readonly space: LaunchSpace;
  private readonly questions: readonly Question[];

  constructor(private readonly launch: WholeLaunch) {
    this.indexes = launch.kernel.description.summary.indexes;
    this.space = new LaunchSpace(this.indexes?.terms ?? []);
    this.questions = this.indexes?.accesses.map(({ offset, when }) => this.space.question([offset], when)) ?? [];
  }

  /**
   * The footprint of `part` in the argument `index`. With a `pitch`, the array is treated as rows of that many bytes.
   * It is empty for any argument but a host array.
   */
  of(part: LaunchPart, index: number, pitch?: number): Footprint {
    const { space, launch } = this;
    const [reads, writes, maybeUnwritten] = [new Ranges(), new Ranges(), new Ranges()];
    if (launch.args[index]!.kind !== 'host') return { reads, writes, maybeUnwritten, extent: undefined };
    const { mayRead, mayWrite } = launch.kernel.slots[index]!.parameter;
    const end = launch.byteLengths[index]!;
    const accessed: Range[] = [];
    const surelyWritten: Range[] = [];
    const addWholeArray = (ranges: Ranges): void => {
      ranges.add(0, pitch ?? end);
      accessed.push([0, end]);
    };
    if (mayRead && this.hasUnknownAccess(index, false)) addWholeArray(reads);
    if (mayWrite && this.hasUnknownAccess(index, true)) addWholeArray(writes);
    for (const [access, question] of this.accessesIn(part, index)) {
      const least = space.ranges.least[access.offset]!;
      const most = space.ranges.most[access.offset]!;
      const ranges = access.writes ? writes : reads;
      const range: Range = [Math.max(0, least), Math.min(end, most + access.bytes)];
      if (least < -WRAP_DISTANCE || most > end + WRAP_DISTANCE) addWholeArray(ranges);
      else if (range[0] < range[1]) {
        accessed.push(range);
        for (const each of pitch ? this.columns(access, pitch) : [range]) ranges.add(...each);
        const covered = !pitch && access.writes && !access.isPadded && surelyCovered(space, question, access.bytes);
        if (covered) surelyWritten.push(covered);
      }
    }
    for (const range of writes.within(0, end)) maybeUnwritten.add(...range);
    for (const range of surelyWritten) maybeUnwritten.remove(...range);
    return { reads, writes, maybeUnwritten, extent: boundingRange(accessed) };
  }

  /**
   * The strides, in bytes, of the writes to the argument `index`, longest first. Each is a row length at which a piece
   * might write only columns of its own.
   */
  pitchesOf(index: number): number[] {
    const { shape, byteLengths } = this.launch;
    const pitches = new Set<number>();
    for (const [{ writes, offset, bytes }] of this.accessesIn(shape, index)) {
      for (const stride of writes ? stridesOf(this.space, offset) : [])
        if (stride > bytes && stride < byteLengths[index]!) pitches.add(stride);
    }
    return [...pitches].sort((a, b) => b - a);
  }

  /** Describes up to three writes to the argument `index`, for an error message. */
  describeWrites(index: number): string {
    const writes = this.indexes?.accesses.filter((access) => access.parameter === index && access.writes) ?? [];
    if (this.hasUnknownAccess(index, true)) return 'the kernel writes where its source does not tell';
    return writes
      .map(({ place, text }) => `${place} writes ${text}`)
      .slice(0, 3)
      .join(', ');
  }

  /**
   * The accesses that `part` may make to the argument `index`. Until the next one is yielded, `space.ranges` holds the
   * bounds of the current access's terms.
   */
  private *accessesIn(part: LaunchPart, index: number): Generator<[IndexedAccess, Question]> {
    const { space, questions, launch } = this;
    space.start(part, false);
    for (const input of inputsOf(space.terms, launch.kernel.slots))
      space.setValue(input.place, valueOfInput(launch.args, input));
    for (const [at, access] of this.indexes?.accesses.entries() ?? [])
      if (access.parameter === index && space.narrowed(questions[at]!)) yield [access, questions[at]!];
  }

  /** The byte ranges within a row that an access may touch. What runs past the end of a row wraps to its start. */
  private columns({ offset, bytes }: IndexedAccess, pitch: number): Range[] {
    const [first, last] = columnsOf(this.space, offset, pitch);
    return [
      [first, Math.min(pitch, last + bytes)],
      [0, Math.min(pitch, last + bytes - pitch)],
    ];
  }

  /**
   * Whether an argument that may be read (or, with `writes`, written) is accessed at an index that the analysis could
   * not work out.
   */
  private hasUnknownAccess(index: number, writes: boolean): boolean {
    const { indexes } = this;
    if (!indexes || (writes ? indexes.writtenElsewhere : indexes.readElsewhere).includes(index)) return true;
    return !indexes.accesses.some((access) => access.parameter === index && access.writes === writes);
  }
}
