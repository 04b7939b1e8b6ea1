// checks/ works out what a kernel's indexes mean for one launch, before the launch runs: whether an access is out of
// bounds and which outputs are completely overwritten (this file), and whether two work-items race (LaunchWarnings.ts).
//
// The source analysis describes each access's byte offset and condition as formulas, or "terms"
// (source/analysis/indexes/Term.ts). A term is referred to by its "place", its index in the kernel's list of terms.
// LaunchSpace.ts evaluates terms with interval arithmetic over all work-items. If an interval reaches out of bounds,
// FurthestOffset.ts looks for a work-item that certainly does, and only then is the launch refused.

import { EasyCLError } from '../../errors/EasyCLError';
import { warnOnce } from '../../errors/warnOnce';
import {
  type IndexedAccess,
  type Indexes,
  operandsOf,
  type Term,
  dependenciesOf,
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

/** The accesses that are made under the same condition, `when`. */
interface AccessGroup {
  readonly when: number;
  readonly accesses: IndexedAccess[];
  question?: Question;
  /** Whether the accesses are in bounds even if the condition is ignored. */
  fitsUnconditionally: boolean;
}

/** With this many access groups or fewer, a first pass over all offsets together saves no time. */
const FEW_GROUPS = 2;

/** Which condition to search under: that the access is made, or that it is made and also affects a result. */
type Condition = 'when' | 'countsWhen';
type Overrun = [access: IndexedAccess, offset: number];

/** The searches for one access's lowest and highest offset. */
interface Searches {
  readonly question: Question;
  readonly down: FurthestOffset;
  readonly up: FurthestOffset;
}

/** Ranks overruns: how far the access ends from the array's start. One before the start ranks highest. */
const extentOf = ([{ bytes }, offset]: Overrun): number => (offset < 0 ? Number.MAX_SAFE_INTEGER : offset + bytes);
const offsetsOf = (accesses: readonly IndexedAccess[]): number[] => accesses.map(({ offset }) => offset);

/** For each term, whether it depends on data in memory, so that its value cannot be known before the launch. */
function dataDependentTerms(terms: readonly Term[]): boolean[] {
  const dependsOnData: boolean[] = [];
  for (const term of terms) {
    const operands = operandsOf(term).map((place) => dependsOnData[place]);
    if (term[0] === 'choose') dependsOnData.push(operands[1]! && operands[2]!);
    else if (term[0] === 'or') dependsOnData.push(operands.every(Boolean));
    else dependsOnData.push(term[0] === 'unknown' || (term[0] !== 'turn' && operands.some(Boolean)));
  }
  return dependsOnData;
}

/**
 * Compares a kernel's indexes with the lengths of its arguments and of the arrays that it declares. The last launch
 * that passed is remembered, so that repeating it costs only a comparison and allocates nothing.
 */
export class LengthCheck {
  private readonly space: LaunchSpace;
  /** All offsets, with no condition. In most launches they are in bounds even if the kernel's guards are ignored. */
  private readonly allOffsets: Question;
  private readonly groups: AccessGroup[];
  /** The accesses whose offset and condition do not depend on data. Only these can be proved out of bounds. */
  private readonly dataIndependent: Set<IndexedAccess>;
  private readonly searches: Record<Condition, Map<IndexedAccess, Searches>> = {
    when: new Map(),
    countsWhen: new Map(),
  };
  private readonly inputs: readonly Input[];
  /** For the last launch: the value of each input, followed by each argument's size in bytes. */
  private readonly lastValues: Float64Array;
  /** The shape of the last launch, if it passed the check. */
  private passedShape: LaunchPart | undefined;
  /** The arguments that the last launch may write out of bounds. */
  private readonly mayBeOverrun = new Set<number>();
  /** Caches `fills` for the last launch. */
  private readonly filled = new Map<number, boolean>();
  /** The arguments for which an out-of-bounds read has been warned about. */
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
    const dependsOnData = dataDependentTerms(terms);
    // Leave out the accesses in an operation's own template, whose file is named after the operation. Searching them
    // for an overrun would take milliseconds and find none.
    const userAccesses = accesses.filter(({ place }) => !kernel.isOperation || !place.startsWith(`<${kernel.name}>:`));
    this.dataIndependent = new Set(
      userAccesses.filter(({ offset, when }) => !dependsOnData[offset] && !dependsOnData[when]),
    );
    const watched = accesses
      .filter((access) => (access.writes && access.parameter < slots.length) || this.dataIndependent.has(access))
      // Check arguments before declared arrays, in case the work budget runs out.
      .sort((a, b) => Number(a.parameter >= slots.length) - Number(b.parameter >= slots.length));
    const groups = new Map<number, AccessGroup>();
    for (const access of watched) {
      const { when } = access;
      if (!groups.has(when)) groups.set(when, { when, accesses: [], question: undefined, fitsUnconditionally: false });
      groups.get(when)!.accesses.push(access);
    }
    this.groups = [...groups.values()];
    this.space = new LaunchSpace(terms);
    this.allOffsets = this.space.question(offsetsOf(watched), TRUE);
    // Watch only the arguments that an offset or a condition depends on. Others may change without a new check.
    const roots = accesses.flatMap(({ offset, when, countsWhen }) => [offset, when, countsWhen]);
    this.inputs = inputsOf(terms, slots, dependenciesOf(terms, roots));
    this.lastValues = new Float64Array(this.inputs.length + slots.length);
  }

  /**
   * Throws if some work-item certainly goes out of bounds. `byteLengths` has an entry for each argument, and `asked` is
   * the global size before `roundUp`. Returns false if the launch repeats the last one, so that nothing was checked.
   */
  check(shape: LaunchPart, args: readonly Argument[], byteLengths: Float64Array, asked: unknown): boolean {
    const { inputs, lastValues, space } = this;
    // Similar: the same shape and array lengths as the last launch. Same: equal scalar arguments too.
    let isSimilar = shape === this.passedShape;
    let isSame = isSimilar;
    for (let at = 0; at < lastValues.length; at++) {
      const value = at < inputs.length ? valueOfInput(args, inputs[at]!) : byteLengths[at - inputs.length]!;
      if (lastValues[at] === value) continue;
      isSame = false;
      isSimilar &&= at < inputs.length;
      lastValues[at] = value;
    }
    if (isSame) return false;

    this.passedShape = undefined;
    if (this.mayBeOverrun.size > 0) this.mayBeOverrun.clear();
    if (this.filled.size > 0) this.filled.clear();
    space.start(shape, isSimilar);
    for (let at = 0; at < inputs.length; at++) space.setValue(inputs[at]!.place, lastValues[at]!);
    const suspects = this.findSuspects();
    if (suspects) this.reportOverruns(suspects, shape, args, asked);
    this.passedShape = shape;
    return true;
  }

  /** Whether the launch that was last checked may write outside this argument. */
  mayWriteOutOfBounds(index: number): boolean {
    return this.mayBeOverrun.has(index) || this.indexes.writtenElsewhere.includes(index);
  }

  /** Whether the last checked launch certainly writes every byte of this argument. */
  fills(index: number): boolean {
    const covers = (access: IndexedAccess): boolean => {
      if (access.parameter !== index || !access.writes || access.isPadded || this.space.isOverBudget) return false;
      const range = surelyCovered(this.space, this.searchesOf(access, 'when').question, access.bytes);
      return range !== undefined && range[0] <= 0 && range[1] >= this.byteLengthOf(access);
    };
    if (!this.filled.has(index)) this.filled.set(index, this.indexes.accesses.some(covers));
    return this.filled.get(index)!;
  }

  /** The size in bytes of the array that an access goes to. */
  private byteLengthOf({ parameter }: IndexedAccess): number {
    const { length } = this.slots;
    return parameter < length
      ? this.lastValues[this.inputs.length + parameter]!
      : this.indexes.arrays![parameter - length]!.bytes;
  }

  /** Whether the interval that was last computed for the access's offset is in bounds. */
  private fits(access: IndexedAccess): boolean {
    const { least, most } = this.space.ranges;
    return least[access.offset]! >= 0 && most[access.offset]! + access.bytes <= this.byteLengthOf(access);
  }

  private allFit({ accesses }: AccessGroup): boolean {
    for (let at = 0; at < accesses.length; at++) if (!this.fits(accesses[at]!)) return false;
    return true;
  }

  /**
   * Finds the accesses that interval arithmetic cannot prove in bounds. Records the arguments that they write, and
   * returns the accesses that are worth searching for a certain overrun.
   */
  private findSuspects(): IndexedAccess[] | undefined {
    const { groups, space } = this;
    if (groups.length > FEW_GROUPS) {
      space.computeRanges(this.allOffsets);
      for (const group of groups) group.fitsUnconditionally = this.allFit(group);
    }
    let suspects: IndexedAccess[] | undefined;
    for (let at = 0; at < groups.length; at++) {
      const group = groups[at]!;
      if (group.fitsUnconditionally) continue;
      const { isOverBudget } = space;
      if (!isOverBudget) {
        group.question ??= space.question(offsetsOf(group.accesses), group.when);
        space.computeRanges(group.question);
        // Safe if in bounds regardless of the condition, if the condition never holds, or if in bounds where it holds.
        if (this.allFit(group) || !space.assume(group.question) || this.allFit(group)) continue;
      }
      for (const access of group.accesses) {
        if (!isOverBudget && this.fits(access)) continue;
        if (access.writes) this.mayBeOverrun.add(access.parameter);
        if (this.dataIndependent.has(access)) (suspects ??= []).push(access);
      }
    }
    return suspects;
  }

  private searchesOf(access: IndexedAccess, condition: Condition): Searches {
    const { space } = this;
    let searches = this.searches[condition].get(access);
    if (!searches) {
      const question = space.question([access.offset], access[condition]);
      const down = new FurthestOffset(space, question, -1);
      const up = new FurthestOffset(space, question, 1);
      searches = { question, down, up };
      this.searches[condition].set(access, searches);
    }
    return searches;
  }

  private describe([access, offset]: Overrun, args: readonly Argument[], shape: LaunchPart, asked: unknown): string {
    const { slots, indexes } = this;
    const slot = slots[access.parameter];
    const offsetUses = (...kinds: string[]): boolean =>
      dependenciesOf(indexes.terms, [access.offset]).some((place) => kinds.includes(indexes.terms[place]![0]));
    if (!slot) {
      const array = indexes.arrays![access.parameter - slots.length]!;
      const growsWithGroup = !this.kernel.isOperation && offsetUses('localId', 'groupSize') && !offsetUses('groupId');
      return arrayOverrunMessage(this.kernel.name, array, access, offset, growsWithGroup);
    }
    const byteLength = args[access.parameter]!.kind === 'null' ? null : this.byteLengthOf(access);
    const { isOperation } = this.kernel;
    const sizes = [asked].flat() as number[];
    const isRounded = sizes.some((size, axis) => size < shape.global[axis]!);
    const needsGuard =
      isRounded && !isOperation && offsetUses('id', 'groupId') && this.fitsUnrounded(access, shape, sizes);
    const rounding = needsGuard ? { asked: sizes, shape } : undefined;
    return overrunMessage(slot, access, offset, byteLength, { isOperation, rounding });
  }

  /** Whether the access would be in bounds without the work-items that `roundUp` added. */
  private fitsUnrounded(access: IndexedAccess, { offset }: LaunchPart, global: number[]): boolean {
    const shape = { global, local: global.map(() => 1), offset };
    const space = new LaunchSpace(this.indexes.terms);
    space.start(shape, false);
    this.inputs.forEach(({ place }, at) => space.setValue(place, this.lastValues[at]!));
    const search = new FurthestOffset(space, space.question([access.offset], access.when), 1);
    return search.past(this.byteLengthOf(access) - access.bytes, shape) === undefined;
  }

  /**
   * Throws for a certain overrun that affects a result, and warns of an out-of-bounds read whose value may be unused.
   */
  private reportOverruns(
    suspects: IndexedAccess[],
    shape: LaunchPart,
    args: readonly Argument[],
    asked: unknown,
  ): void {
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
    const unusedRead = this.worstOverrun(reads, 'when', shape);
    if (!unusedRead) return;
    this.warned.add(unusedRead[0].parameter);
    const message = `${this.describe(unusedRead, args, shape, asked)} The value may be discarded, so the kernel runs, but such a read can crash the process. A checked run (EASYCL_CHECKED=1) stops it.`;
    warnOnce(
      `${this.slots[unusedRead[0].parameter]?.where ?? this.kernel.name} ${unusedRead[0].place}`,
      message,
      'EASYCL_OVERREAD',
    );
  }

  /** Among the certain overruns, the one that goes furthest out of the first argument that has any. */
  private worstOverrun(suspects: IndexedAccess[], condition: Condition, shape: LaunchPart): Overrun | undefined {
    const found: Overrun[] = [];
    for (const access of suspects) {
      if (this.space.isOverBudget) break;
      const { down, up } = this.searchesOf(access, condition);
      const offset = down.past(0, shape) ?? up.past(this.byteLengthOf(access) - access.bytes, shape);
      // With 32-bit addresses, a very large offset may wrap around into the array again.
      if (offset !== undefined && Math.abs(offset) < 2 ** (this.addressBits - 1)) found.push([access, offset]);
    }
    return found.sort(
      (a, b) =>
        a[0].parameter - b[0].parameter || extentOf(b) - extentOf(a) || Number(b[0].writes) - Number(a[0].writes),
    )[0];
  }
}
