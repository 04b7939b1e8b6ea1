import type { LaunchPart } from '../easycl/checks/LaunchPart';
import type { Argument } from '../easycl/arguments/Argument';
import type { DeviceKernel } from '../easycl/launch/DeviceKernel';
import { surelyCovered } from '../easycl/checks/coverage';
import { LaunchSpace, type Question } from '../easycl/checks/LaunchSpace';
import { inputsOf, valueOfInput } from '../easycl/checks/inputs';
import type { Indexes } from '../source/analysis/indexes/Term';
import { type Range, Ranges } from '../wrappers/storage/Ranges';

/** The bytes of one array that some work-items can reach. */
export interface Footprint {
  readonly reads: Ranges;
  readonly writes: Ranges;
  /** The part of `writes` that they may leave as it was. */
  readonly skips: Ranges;
}

/** An offset this far outside an array may wrap around, with 32-bit addresses or 64-bit ones, and land anywhere in it. */
const WRAP_DISTANCE = 2 ** 31;

/** Works out what the parts of one launch can reach. */
export class Footprints {
  private readonly indexes: Indexes | undefined;
  private readonly space: LaunchSpace;
  private readonly questions: readonly Question[];

  constructor(
    private readonly kernel: DeviceKernel,
    private readonly args: readonly Argument[],
    private readonly byteLengths: readonly number[],
  ) {
    this.indexes = kernel.description.summary.indexes;
    this.space = new LaunchSpace(this.indexes?.terms ?? []);
    this.questions = this.indexes?.accesses.map(({ offset, when }) => this.space.question([offset], when)) ?? [];
  }

  /** One for each argument. It is empty unless that is a host array. */
  of(part: LaunchPart): Footprint[] {
    const { space, indexes, args, byteLengths } = this;
    const { slots } = this.kernel;
    space.start(part, false);
    for (const input of inputsOf(space.terms, slots)) space.setValue(input.place, valueOfInput(args, input));
    return args.map(({ kind }, index) => {
      const [reads, writes, skips] = [new Ranges(), new Ranges(), new Ranges()];
      if (kind !== 'host') return { reads, writes, skips };
      const [{ mayRead, mayWrite }, end] = [slots[index]!.parameter, byteLengths[index]!];
      if (mayRead && this.isUnplaced(index, false)) reads.add(0, end);
      if (mayWrite && this.isUnplaced(index, true)) writes.add(0, end);
      const filled: Range[] = [];
      indexes?.accesses.forEach((access, at) => {
        const question = this.questions[at]!;
        if (access.parameter !== index || !space.narrowed(question)) return;
        const [least, most] = [space.ranges.least[access.offset]!, space.ranges.most[access.offset]!];
        const reached = access.writes ? writes : reads;
        if (least < -WRAP_DISTANCE || most > end + WRAP_DISTANCE) return reached.add(0, end);
        reached.add(Math.max(0, least), Math.min(end, most + access.bytes));
        const sure = access.writes && !access.isPadded && surelyCovered(space, question, access.bytes);
        if (sure) filled.push(sure);
      });
      for (const range of writes.within(0, end)) skips.add(...range);
      for (const range of filled) skips.remove(...range);
      return { reads, writes, skips };
    });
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

  /** Whether an argument that may be read, or written, has accesses whose places are not known. */
  private isUnplaced(index: number, writes: boolean): boolean {
    const { indexes } = this;
    if (!indexes || (writes ? indexes.writtenElsewhere : indexes.readElsewhere).includes(index)) return true;
    return !indexes.accesses.some((access) => access.parameter === index && access.writes === writes);
  }
}
