import type { LaunchPart } from './LaunchPart';
import { type Term, dependenciesOf } from '../../source/analysis/indexes/Term';
import { TermRanges } from './TermRanges';

/**
 * What to evaluate: some offsets and one condition, with the terms that they depend on. All numbers are terms' places.
 */
export interface Question {
  /** The first of the offsets. */
  readonly offset: number;
  readonly condition: number;
  /** The terms to compute: those with operands, and those that stand for unknown data. */
  readonly places: readonly number[];
  /** The subset of `places` that the condition depends on. */
  readonly conditionPlaces: readonly number[];
  /** The work-item ids and loop counters. */
  readonly variables: readonly number[];
}

/** A set of work-items and loop iterations: `[least, most, least, most, ...]`, with one pair for each variable. */
export type Box = number[];

interface Leaf {
  readonly place: number;
  readonly kind: Term[0];
  /** For a loop counter (`turn`), this is instead the place of the loop's iteration count. */
  readonly axis: number;
}

const VARIABLES = ['id', 'localId', 'groupId', 'turn'];
const SIZES = ['size', 'offset', 'groupSize', 'rank'];
/** The kinds of term whose range is set from the launch instead of computed. */
const GIVEN = [...VARIABLES, ...SIZES, 'constant', 'argument'];

/** The work budget: how many terms may be evaluated for one launch, a few milliseconds' worth. Then proofs stop. */
const MAX_WORK = 60_000;
/** The smaller budget for a launch that is similar to one that used up its budget. */
const REDUCED_WORK = 2_000;
/** The cost of collecting one term for a question, counted in term evaluations. */
const QUESTION_WORK = 4;

/** Evaluates a kernel's terms over the work-items and loop iterations of one launch, within a work budget. */
export class LaunchSpace {
  readonly ranges: TermRanges;
  private readonly leaves: readonly Leaf[];
  private readonly sizes: readonly Leaf[];
  /** Arguments whose exact value is unknown. A condition may narrow their ranges, so each evaluation resets them. */
  private inexact: { place: number; least: number; most: number }[] | undefined;
  private shape!: LaunchPart;
  private work = 0;

  constructor(readonly terms: readonly Term[]) {
    this.ranges = new TermRanges(terms);
    for (const [place, term] of terms.entries()) if (term[0] === 'constant') this.ranges.set(place, term[1], term[1]);
    this.leaves = terms.map(([kind, axis], place) => ({ place, kind, axis }));
    this.sizes = this.leaves.filter(({ kind }) => SIZES.includes(kind));
  }

  /** Whether this launch's work budget is used up. */
  get isOverBudget(): boolean {
    return this.work > MAX_WORK;
  }

  question(offsets: readonly number[], condition: number): Question {
    const all = dependenciesOf(this.terms, [...offsets, condition]);
    const isComputed = (place: number): boolean => !GIVEN.includes(this.terms[place]![0]);
    this.work += QUESTION_WORK * all.length;
    return {
      offset: offsets[0]!,
      condition,
      places: all.filter(isComputed),
      conditionPlaces: dependenciesOf(this.terms, [condition]).filter(isComputed),
      variables: all.filter((place) => VARIABLES.includes(this.terms[place]![0])),
    };
  }

  /**
   * Begins a new launch; call `setValue` for its arguments next. `isSimilar` means that only scalar arguments differ
   * from the last launch, and that it passed.
   */
  start(shape: LaunchPart, isSimilar: boolean): void {
    this.work = isSimilar && this.isOverBudget ? MAX_WORK - REDUCED_WORK : 0;
    this.inexact = undefined;
    if (shape === this.shape) return;
    this.shape = shape;
    for (let at = 0; at < this.sizes.length; at++) this.setLeaf(this.sizes[at]!);
  }

  /** Sets the value of an `argument` term. Infinity means that the value is unknown. */
  setValue(place: number, value: number): void {
    const least = value === Infinity ? -value : value;
    this.ranges.set(place, least, value);
    if (!Number.isSafeInteger(value)) (this.inexact ??= []).push({ place, least, most: value });
  }

  /** Computes the ranges of the question's terms over `box`, or over the whole launch, ignoring its condition. */
  computeRanges({ places, variables }: Question, box?: Box): void {
    const { ranges } = this;
    this.work += places.length + variables.length;
    if (this.inexact) for (const { place, least, most } of this.inexact) ranges.set(place, least, most);
    let from = 0;
    for (let at = 0; at < variables.length; at++) {
      const leaf = this.leaves[variables[at]!]!;
      if (box) ranges.set(leaf.place, box[2 * at]!, box[2 * at + 1]!);
      else if (leaf.kind !== 'turn') this.setLeaf(leaf);
      else {
        // A loop counter's range depends on the loop's iteration count, so compute the earlier terms first.
        from = ranges.compute(places, from, leaf.place);
        ranges.set(leaf.place, 0, Math.max(0, ranges.most[leaf.axis]! - 1));
      }
    }
    ranges.compute(places, from, this.terms.length);
  }

  /** Narrows the ranges just computed to where the question's condition can hold. Returns false if it never holds. */
  assume({ places, condition, conditionPlaces }: Question): boolean {
    return this.ranges.assume(places, condition, conditionPlaces);
  }

  /** Shrinks `box`, or the whole launch, to where the condition can hold. Undefined if it never holds. */
  narrowed(question: Question, box?: Box): Box | undefined {
    this.computeRanges(question, box);
    if (!this.assume(question)) return undefined;
    const part: Box = [];
    for (const place of question.variables) part.push(this.ranges.least[place]!, this.ranges.most[place]!);
    return part;
  }

  /** Whether the condition holds for every point of `box`, whatever the data. */
  holdsThroughout(question: Question, box: Box): boolean {
    this.computeRanges(question, box);
    return this.ranges.least[question.condition] === 1;
  }

  /** Sets the range of an id or a size. On an axis that the launch does not have, sizes are 1 and ids are 0. */
  private setLeaf({ place, kind, axis }: Leaf): void {
    const { global, local, offset, whole = this.shape } = this.shape;
    const isUsed = axis < global.length;
    const size = isUsed ? global[axis]! : 1;
    const group = isUsed ? local[axis]! : 1;
    const start = isUsed ? offset[axis]! : 0;
    if (kind === 'id') return this.ranges.set(place, start, start + size - 1);
    if (kind === 'localId') return this.ranges.set(place, 0, group - 1);
    const origin = isUsed ? whole.offset[axis]! : 0;
    if (kind === 'groupId')
      return this.ranges.set(place, (start - origin) / group, (start - origin + size) / group - 1);
    const wholeSize = isUsed ? whole.global[axis]! : 1;
    if (kind === 'size') return this.ranges.set(place, wholeSize, wholeSize);
    if (kind === 'groupSize') return this.ranges.set(place, group, group);
    if (kind === 'offset') return this.ranges.set(place, origin, origin);
    this.ranges.set(place, global.length, global.length);
  }
}
