import { EasyCLError } from '../../errors/EasyCLError';
import { warnOnce } from '../../errors/warnOnce';
import {
  type IndexedAccess,
  type Indexes,
  operandsOf,
  type Term,
  termsBehind,
} from '../../source/analysis/indexes/Term';
import { TRUE } from '../../source/analysis/indexes/TermList';
import { publishFinding } from '../../source/text/published';
import type { Argument, Slot } from '../arguments/Argument';
import type { LaunchPart } from './LaunchPart';
import { surelyCovered } from './coverage';
import { FurthestOffset } from './FurthestOffset';
import { type Input, inputsOf, valueOfInput } from './inputs';
import { LaunchSpace, type Question } from './LaunchSpace';
import { arrayOverrunMessage, overrunMessage } from './overrunMessage';

/** The accesses that have one condition. */
interface Group {
  readonly when: number;
  readonly accesses: IndexedAccess[];
  question?: Question;
  /** Whether they fit even if every guard is left out. */
  fitsAnyway: boolean;
}

/** With no more groups than this, a first look at all offsets together saves nothing. */
const FEW_GROUPS = 2;

/** Where an access is made, or where it also counts. */
type Condition = 'when' | 'countsWhen';
type Overrun = [access: IndexedAccess, offset: number];

interface Searches {
  readonly question: Question;
  readonly down: FurthestOffset;
  readonly up: FurthestOffset;
}

const reach = ([{ bytes }, offset]: Overrun): number => (offset < 0 ? Number.MAX_SAFE_INTEGER : offset + bytes);
const offsetsOf = (accesses: readonly IndexedAccess[]): number[] => accesses.map(({ offset }) => offset);

/** For each term, whether data decides it. No work-item is then sure to give it any one value. */
function dataTerms(terms: readonly Term[]): boolean[] {
  const isData: boolean[] = [];
  for (const term of terms) {
    const operands = operandsOf(term).map((place) => isData[place]);
    if (term[0] === 'choose') isData.push(operands[1]! && operands[2]!);
    else if (term[0] === 'or') isData.push(operands.every(Boolean));
    else isData.push(term[0] === 'unknown' || (term[0] !== 'turn' && operands.some(Boolean)));
  }
  return isData;
}

/** Compares a kernel's indexes with the lengths of its arguments and fixed arrays. It remembers the last launch that passed. */
export class LengthCheck {
  private readonly space: LaunchSpace;
  /** All offsets at once. For most launches, these fit even if every guard is left out. */
  private readonly offsets: Question;
  private readonly groups: Group[];
  /** The accesses that data does not decide, so that an overrun can be sure. */
  private readonly decided: Set<IndexedAccess>;
  private readonly searches: Record<Condition, Map<IndexedAccess, Searches>> = {
    when: new Map(),
    countsWhen: new Map(),
  };
  private readonly inputs: readonly Input[];
  /** The value of each input, and then each argument's bytes. */
  private readonly seen: Float64Array;
  private passed: LaunchPart | undefined;
  /** For the last launch: the arguments that it may write outside of, and whether it fills each one. */
  private readonly unproved = new Set<number>();
  private readonly filled = new Map<number, boolean>();
  private readonly warned = new Set<number>();

  constructor(
    private readonly indexes: Indexes,
    private readonly slots: readonly Slot[],
    private readonly addressBits: number,
    private readonly kernel: {
      readonly name: string;
      readonly isOperation: boolean;
      readonly survivesOverruns: boolean;
    },
  ) {
    const { terms, accesses } = indexes;
    const isData = dataTerms(terms);
    // An operation's template has the operation's name. Searching it for an overrun would cost milliseconds, and find none.
    const users = accesses.filter(({ place }) => !kernel.isOperation || !place.startsWith(`<${kernel.name}>:`));
    this.decided = new Set(users.filter(({ offset, when }) => !isData[offset] && !isData[when]));
    const watched = accesses
      .filter((access) => (access.writes && access.parameter < slots.length) || this.decided.has(access))
      // Arguments come first, in case the work runs out.
      .sort((a, b) => Number(a.parameter >= slots.length) - Number(b.parameter >= slots.length));
    const groups = new Map<number, Group>();
    for (const access of watched) {
      const { when } = access;
      if (!groups.has(when)) groups.set(when, { when, accesses: [], question: undefined, fitsAnyway: false });
      groups.get(when)!.accesses.push(access);
    }
    this.groups = [...groups.values()];
    this.space = new LaunchSpace(terms);
    this.offsets = this.space.question(offsetsOf(watched), TRUE);
    // An argument that is only stored may change without a new check.
    const roots = accesses.flatMap(({ offset, when, countsWhen }) => [offset, when, countsWhen]);
    this.inputs = inputsOf(terms, slots, termsBehind(terms, roots));
    this.seen = new Float64Array(this.inputs.length + slots.length);
  }

  /**
   * Throws if a work-item surely goes outside an argument or a fixed array. `byteLengths` has an entry for each argument, and
   * `asked` is the global size before `roundUp`. False for a repeat.
   */
  check(shape: LaunchPart, args: readonly Argument[], byteLengths: Float64Array, asked: unknown): boolean {
    const { inputs, seen, space } = this;
    let isAlike = shape === this.passed;
    let isSame = isAlike;
    for (let at = 0; at < seen.length; at++) {
      const value = at < inputs.length ? valueOfInput(args, inputs[at]!) : byteLengths[at - inputs.length]!;
      if (seen[at] === value) continue;
      isSame = false;
      isAlike &&= at < inputs.length;
      seen[at] = value;
    }
    if (isSame) return false;

    this.passed = undefined;
    if (this.unproved.size > 0) this.unproved.clear();
    if (this.filled.size > 0) this.filled.clear();
    space.start(shape, isAlike);
    for (let at = 0; at < inputs.length; at++) space.setValue(inputs[at]!.place, seen[at]!);
    const suspects = this.findSuspects();
    if (suspects) this.examine(suspects, shape, args, asked);
    this.passed = shape;
    return true;
  }

  /** Whether the launch that was last checked may write outside this argument. */
  mayWriteOutOfBounds(index: number): boolean {
    return this.unproved.has(index) || this.indexes.writtenElsewhere.includes(index);
  }

  /** Whether that launch surely writes every byte of this argument. */
  fills(index: number): boolean {
    const covers = (access: IndexedAccess): boolean => {
      if (access.parameter !== index || !access.writes || access.isPadded || this.space.isSpent) return false;
      const range = surelyCovered(this.space, this.searchesOf(access, 'when').question, access.bytes);
      return range !== undefined && range[0] <= 0 && range[1] >= this.lengthOf(access);
    };
    if (!this.filled.has(index)) this.filled.set(index, this.indexes.accesses.some(covers));
    return this.filled.get(index)!;
  }

  private lengthOf({ parameter }: IndexedAccess): number {
    const { length } = this.slots;
    return parameter < length
      ? this.seen[this.inputs.length + parameter]!
      : this.indexes.arrays![parameter - length]!.bytes;
  }

  private fits(access: IndexedAccess): boolean {
    const { least, most } = this.space.ranges;
    return least[access.offset]! >= 0 && most[access.offset]! + access.bytes <= this.lengthOf(access);
  }

  private allFit({ accesses }: Group): boolean {
    for (let at = 0; at < accesses.length; at++) if (!this.fits(accesses[at]!)) return false;
    return true;
  }

  /** Notes the writes that ranges do not keep in bounds, and gives the accesses that could be sure overruns. */
  private findSuspects(): IndexedAccess[] | undefined {
    const { groups, space } = this;
    if (groups.length > FEW_GROUPS) {
      space.survey(this.offsets);
      for (const group of groups) group.fitsAnyway = this.allFit(group);
    }
    let suspects: IndexedAccess[] | undefined;
    for (let at = 0; at < groups.length; at++) {
      const group = groups[at]!;
      if (group.fitsAnyway) continue;
      const { isSpent } = space;
      if (!isSpent) {
        space.survey((group.question ??= space.question(offsetsOf(group.accesses), group.when)));
        if (this.allFit(group) || !space.assume(group.question) || this.allFit(group)) continue;
      }
      for (const access of group.accesses) {
        if (!isSpent && this.fits(access)) continue;
        if (access.writes) this.unproved.add(access.parameter);
        if (this.decided.has(access)) (suspects ??= []).push(access);
      }
    }
    return suspects;
  }

  private searchesOf(access: IndexedAccess, condition: Condition): Searches {
    const { space } = this;
    let searches = this.searches[condition].get(access);
    if (!searches) {
      const question = space.question([access.offset], access[condition]);
      const [down, up] = [new FurthestOffset(space, question, -1), new FurthestOffset(space, question, 1)];
      searches = { question, down, up };
      this.searches[condition].set(access, searches);
    }
    return searches;
  }

  private describe([access, offset]: Overrun, args: readonly Argument[], shape: LaunchPart, asked: unknown): string {
    const { slots, indexes } = this;
    const slot = slots[access.parameter];
    const uses = (...kinds: string[]): boolean =>
      termsBehind(indexes.terms, [access.offset]).some((place) => kinds.includes(indexes.terms[place]![0]));
    if (!slot) {
      const array = indexes.arrays![access.parameter - slots.length]!;
      const growsWithGroup = !this.kernel.isOperation && uses('localId', 'groupSize') && !uses('groupId');
      return arrayOverrunMessage(this.kernel.name, array, access, offset, growsWithGroup);
    }
    const byteLength = args[access.parameter]!.kind === 'null' ? null : this.lengthOf(access);
    const { isOperation } = this.kernel;
    const sizes = [asked].flat() as number[];
    const isRounded = sizes.some((size, axis) => size < shape.global[axis]!);
    const needsGuard = isRounded && !isOperation && uses('id', 'groupId') && this.fitsUnrounded(access, shape, sizes);
    const rounding = needsGuard ? { asked: sizes, shape } : undefined;
    return overrunMessage(slot, access, offset, byteLength, { isOperation, rounding });
  }

  /** Whether only the work-items that `roundUp` added overrun. */
  private fitsUnrounded(access: IndexedAccess, { offset }: LaunchPart, global: number[]): boolean {
    const shape = { global, local: global.map(() => 1), offset };
    const space = new LaunchSpace(this.indexes.terms);
    space.start(shape, false);
    this.inputs.forEach(({ place }, at) => space.setValue(place, this.seen[at]!));
    const search = new FurthestOffset(space, space.question([access.offset], access.when), 1);
    return search.past(this.lengthOf(access) - access.bytes, shape) === undefined;
  }

  private examine(suspects: IndexedAccess[], shape: LaunchPart, args: readonly Argument[], asked: unknown): void {
    const overrun = this.worstOverrun(suspects, 'countsWhen', shape);
    if (overrun) {
      const message = this.describe(overrun, args, shape, asked);
      // Under `easycl check` the launch goes ahead where that is safe, so that later faults are found too.
      if (publishFinding({ kind: 'overrun', place: overrun[0].place, message }) && this.kernel.survivesOverruns) return;
      throw new EasyCLError('OUT_OF_RANGE', message);
    }
    const reads = suspects.filter(
      ({ when, countsWhen, parameter }) => when !== countsWhen && !this.warned.has(parameter),
    );
    const harmless = this.worstOverrun(reads, 'when', shape);
    if (!harmless) return;
    this.warned.add(harmless[0].parameter);
    const message = `${this.describe(harmless, args, shape, asked)} The value may be discarded, so the kernel runs, but such a read can crash the process. A checked run (EASYCL_CHECKED=1) stops it.`;
    warnOnce(
      `${this.slots[harmless[0].parameter]?.where ?? this.kernel.name} ${harmless[0].place}`,
      message,
      'EASYCL_OVERREAD',
    );
  }

  /** Of the first argument that is overrun, the access that goes furthest. */
  private worstOverrun(suspects: IndexedAccess[], condition: Condition, shape: LaunchPart): Overrun | undefined {
    const found: Overrun[] = [];
    for (const access of suspects) {
      if (this.space.isSpent) break;
      const { down, up } = this.searchesOf(access, condition);
      const offset = down.past(0, shape) ?? up.past(this.lengthOf(access) - access.bytes, shape);
      // Where addresses have 32 bits, a far offset may come round into the argument again.
      if (offset !== undefined && Math.abs(offset) < 2 ** (this.addressBits - 1)) found.push([access, offset]);
    }
    return found.sort(
      (a, b) => a[0].parameter - b[0].parameter || reach(b) - reach(a) || Number(b[0].writes) - Number(a[0].writes),
    )[0];
  }
}
