import { EasyCLError } from '../../../errors/EasyCLError';
import { warnOnce } from '../../../errors/warnOnce';
import { dataViewOf, readScalar } from '../../../layout/scalars';
import { type IndexedAccess, type Indexes, operandsOf, type Term } from '../../../source/analysis/indexes/Term';
import { TRUE } from '../../../source/analysis/indexes/TermList';
import type { Argument, Slot } from '../../arguments/Argument';
import { surelyCovered } from './coverage';
import { furthestOffset } from './furthest';
import { type LaunchShape, LaunchSpace, type Question } from './LaunchSpace';
import { overrunMessage } from './overrunMessage';

/** How many accesses of one launch may be searched for an overrun. */
const MAX_SEARCHES = 24;

interface Questions {
  readonly reached: Question;
  readonly counts: Question;
}

/** For each term, whether data decides it. No work-item is then sure to give it any one value. */
function dataTerms(terms: readonly Term[]): boolean[] {
  const isData: boolean[] = [];
  for (const term of terms) {
    const operands = operandsOf(term).map((place) => isData[place]);
    if (term[0] === 'choose') isData.push(operands[1]! && operands[2]!);
    else
      isData.push(
        term[0] === 'unknown' ||
          (term[0] === 'or' ? operands.every(Boolean) : term[0] !== 'turn' && operands.some(Boolean)),
      );
  }
  return isData;
}

/** Compares a kernel's indexes with the lengths of its arguments. It remembers the last launch that passed. */
export class LengthCheck {
  private readonly space: LaunchSpace;
  /** All offsets at once. For most launches, these fit even if every guard is left out. */
  private readonly offsets: Question;
  private readonly questions = new Map<IndexedAccess, Questions>();
  private readonly inputs: { readonly place: number; readonly index: number; readonly lane: number }[] = [];
  /** The value of each input, and then each argument's bytes. */
  private readonly seen: Float64Array;
  private passed: LaunchShape | undefined;
  /** For each parameter, whether the last launch may write outside it. */
  private readonly strays: boolean[];
  private readonly covered: (boolean | undefined)[] = [];
  private readonly warned = new Set<number>();
  private isData: boolean[] | undefined;

  constructor(
    private readonly indexes: Indexes,
    private readonly slots: readonly Slot[],
    private readonly addressBits: number,
  ) {
    const { terms, accesses } = indexes;
    this.space = new LaunchSpace(terms);
    this.offsets = this.space.question(
      accesses.map(({ offset }) => offset),
      TRUE,
    );
    terms.forEach(
      (term, place) => term[0] === 'argument' && this.inputs.push({ place, index: term[1], lane: term[2] }),
    );
    this.seen = new Float64Array(this.inputs.length + slots.length);
    this.strays = slots.map(() => false);
  }

  /** Throws if a work-item surely goes outside an argument. `byteLengths` has an entry for each of them. */
  check(shape: LaunchShape, args: readonly Argument[], byteLengths: Float64Array): void {
    const { inputs, seen, space, strays } = this;
    let isSame = shape === this.passed;
    for (let at = 0; at < seen.length; at++) {
      const value = at < inputs.length ? this.inputOf(args, inputs[at]!) : byteLengths[at - inputs.length]!;
      isSame &&= seen[at] === value;
      seen[at] = value;
    }
    if (isSame) return;

    this.passed = undefined;
    this.covered.length = 0;
    space.setShape(shape);
    for (let at = 0; at < inputs.length; at++) {
      const value = seen[at]!;
      space.ranges.set(inputs[at]!.place, value === Infinity ? -value : value, value);
    }
    space.survey(this.offsets);
    strays.fill(false);
    let doubtful: IndexedAccess[] | undefined;
    for (const access of this.indexes.accesses) if (!this.fits(access)) (doubtful ??= []).push(access);
    if (doubtful) this.examine(doubtful, args);
    this.passed = shape;
  }

  /** Whether the launch that was last checked may write outside this argument. */
  mayStray(index: number): boolean {
    return this.strays[index]! || this.indexes.writtenElsewhere.includes(index);
  }

  /** Whether that launch surely writes every byte of this argument. */
  fills(index: number): boolean {
    return (this.covered[index] ??= this.indexes.accesses.some((access) => {
      if (access.parameter !== index || !access.writes) return false;
      const range = surelyCovered(this.space, this.questionsOf(access).reached, access.bytes);
      return range !== undefined && range[0] <= 0 && range[1] >= this.lengthOf(access);
    }));
  }

  /** Infinity stands for a value that cannot be read. */
  private inputOf(args: readonly Argument[], { index, lane }: { index: number; lane: number }): number {
    const argument = args[index]!;
    if (argument.kind === 'scalar') return Number(argument.value);
    if (argument.kind !== 'bytes') return argument.kind === 'null' ? 0 : 1;
    const scalar = this.slots[index]!.numeric?.scalar;
    return scalar ? Number(readScalar(dataViewOf(argument.bytes), lane * scalar.size, scalar)) : Infinity;
  }

  private lengthOf({ parameter }: IndexedAccess): number {
    return this.seen[this.inputs.length + parameter]!;
  }

  private fits(access: IndexedAccess): boolean {
    const { least, most } = this.space.ranges;
    return least[access.offset]! >= 0 && most[access.offset]! + access.bytes <= this.lengthOf(access);
  }

  private questionsOf(access: IndexedAccess): Questions {
    let questions = this.questions.get(access);
    if (!questions) {
      const [reached, counts] = [access.when, access.countsWhen].map((when) =>
        this.space.question([access.offset], when),
      );
      this.questions.set(access, (questions = { reached: reached!, counts: counts! }));
    }
    return questions;
  }

  private examine(doubtful: readonly IndexedAccess[], args: readonly Argument[]): void {
    const isData = (this.isData ??= dataTerms(this.indexes.terms));
    const unproved = doubtful.filter(
      (access) => this.space.narrowed(this.questionsOf(access).reached) && !this.fits(access),
    );
    for (const { writes, parameter } of unproved) this.strays[parameter] ||= writes;
    const suspects = unproved.filter(({ offset, when }) => !isData[offset] && !isData[when]).slice(0, MAX_SEARCHES);
    if (suspects.length === 0) return;

    const describe = ([access, offset]: [IndexedAccess, number]): string =>
      overrunMessage(
        this.slots[access.parameter]!,
        access,
        offset,
        args[access.parameter]!.kind === 'null' ? null : this.lengthOf(access),
      );
    const overrun = this.worstOverrun(suspects, 'counts');
    if (overrun) throw new EasyCLError('OUT_OF_RANGE', describe(overrun));
    const harmless = this.worstOverrun(
      suspects.filter(({ writes, parameter }) => !writes && !this.warned.has(parameter)),
      'reached',
    );
    if (!harmless) return;
    this.warned.add(harmless[0].parameter);
    const message = `${describe(harmless)} The value may be discarded, so the kernel runs, but such a read can crash the process.`;
    warnOnce(`${this.slots[harmless[0].parameter]!.where} ${harmless[0].place}`, message, 'EASYCL_OVERREAD');
  }

  /** Of the first argument that is overrun, the access that goes furthest. */
  private worstOverrun(
    suspects: readonly IndexedAccess[],
    which: keyof Questions,
  ): [IndexedAccess, number] | undefined {
    const found = suspects.flatMap((access): [IndexedAccess, number][] => {
      const question = this.questionsOf(access)[which];
      const offset =
        furthestOffset(this.space, question, -1, 0) ??
        furthestOffset(this.space, question, 1, this.lengthOf(access) - access.bytes);
      // Where addresses have 32 bits, a far offset may come round into the argument again.
      return offset === undefined || Math.abs(offset) >= 2 ** (this.addressBits - 1) ? [] : [[access, offset]];
    });
    const reach = ([{ bytes }, offset]: [IndexedAccess, number]): number =>
      offset < 0 ? Number.MAX_SAFE_INTEGER : offset + bytes;
    return found.sort(
      (a, b) => a[0].parameter - b[0].parameter || reach(b) - reach(a) || Number(b[0].writes) - Number(a[0].writes),
    )[0];
  }
}
