import type { LaunchPart } from './LaunchPart';
import { type Term, termsBehind } from '../../source/analysis/indexes/Term';
import { TermRanges } from './TermRanges';

/** Accesses under one condition, with the terms that those need. */
export interface Question {
  /** That of the first access. */
  readonly offset: number;
  readonly condition: number;
  /** Those that are worked out from others, or are data. */
  readonly places: readonly number[];
  /** Those of them that the condition is made of. */
  readonly deciding: readonly number[];
  /** The ids and loop turns. */
  readonly variables: readonly number[];
}

/** A least and a most for each variable of a question. */
export type Box = number[];

interface Leaf {
  readonly place: number;
  readonly kind: Term[0];
  readonly axis: number;
}

const VARIABLES = ['id', 'localId', 'groupId', 'turn'];
const SIZES = ['size', 'offset', 'groupSize', 'rank'];
const GIVEN = [...VARIABLES, ...SIZES, 'constant', 'argument'];

/** How many terms one launch may work out, which takes a few milliseconds. Past that, nothing more is proved. */
const MAX_WORK = 60_000;
/** How many it may if one much like it came to no end. */
const LITTLE_WORK = 2_000;
/** What finding one of a question's terms costs, in the same unit. */
const QUESTION_WORK = 4;

/** All work-items and loop turns of one launch, and what a kernel's terms come to there. */
export class LaunchSpace {
  readonly ranges: TermRanges;
  private readonly leaves: readonly Leaf[];
  private readonly sizes: readonly Leaf[];
  /** Arguments with no exact value. A condition may narrow those, so each question starts them anew. */
  private inexact: { place: number; least: number; most: number }[] | undefined;
  private shape!: LaunchPart;
  private work = 0;

  constructor(readonly terms: readonly Term[]) {
    this.ranges = new TermRanges(terms);
    terms.forEach((term, place) => term[0] === 'constant' && this.ranges.set(place, term[1], term[1]));
    this.leaves = terms.map(([kind, axis], place) => ({ place, kind, axis }));
    this.sizes = this.leaves.filter(({ kind }) => SIZES.includes(kind));
  }

  get isSpent(): boolean {
    return this.work > MAX_WORK;
  }

  question(offsets: readonly number[], condition: number): Question {
    const all = termsBehind(this.terms, [...offsets, condition]);
    const isWorkedOut = (place: number): boolean => !GIVEN.includes(this.terms[place]![0]);
    this.work += QUESTION_WORK * all.length;
    return {
      offset: offsets[0]!,
      condition,
      places: all.filter(isWorkedOut),
      deciding: termsBehind(this.terms, [condition]).filter(isWorkedOut),
      variables: all.filter((place) => VARIABLES.includes(this.terms[place]![0])),
    };
  }

  /** Starts on a launch. Its arguments come next. `isAlike` if only they differ from the last one, which passed. */
  start(shape: LaunchPart, isAlike: boolean): void {
    this.work = isAlike && this.isSpent ? MAX_WORK - LITTLE_WORK : 0;
    this.inexact = undefined;
    if (shape === this.shape) return;
    this.shape = shape;
    for (let at = 0; at < this.sizes.length; at++) this.setLeaf(this.sizes[at]!);
  }

  /** Infinity stands for a value that cannot be read. */
  setValue(place: number, value: number): void {
    const least = value === Infinity ? -value : value;
    this.ranges.set(place, least, value);
    if (!Number.isSafeInteger(value)) (this.inexact ??= []).push({ place, least, most: value });
  }

  /** Works out the question's terms over `box`, or over the whole launch, with no regard to its condition. */
  survey({ places, variables }: Question, box?: Box): void {
    const { ranges } = this;
    this.work += places.length + variables.length;
    if (this.inexact) for (const { place, least, most } of this.inexact) ranges.set(place, least, most);
    let from = 0;
    for (let at = 0; at < variables.length; at++) {
      const leaf = this.leaves[variables[at]!]!;
      if (box) ranges.set(leaf.place, box[2 * at]!, box[2 * at + 1]!);
      else if (leaf.kind !== 'turn') this.setLeaf(leaf);
      else {
        from = ranges.compute(places, from, leaf.place);
        ranges.set(leaf.place, 0, Math.max(0, ranges.most[leaf.axis]! - 1));
      }
    }
    ranges.compute(places, from, this.terms.length);
  }

  /** After `survey`, keeps to where the condition can hold. False if that is nowhere. */
  assume({ places, condition, deciding }: Question): boolean {
    return this.ranges.assume(places, condition, deciding);
  }

  /** The part of the box where the condition can hold, if there is any. */
  narrowed(question: Question, box?: Box): Box | undefined {
    this.survey(question, box);
    if (!this.assume(question)) return undefined;
    const part: Box = [];
    for (const place of question.variables) part.push(this.ranges.least[place]!, this.ranges.most[place]!);
    return part;
  }

  /** Whether the condition holds for every point of `box`, whatever the data. */
  holdsThroughout(question: Question, box: Box): boolean {
    this.survey(question, box);
    return this.ranges.least[question.condition] === 1;
  }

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
    const value =
      kind === 'size' ? wholeSize : kind === 'groupSize' ? group : kind === 'offset' ? origin : global.length;
    this.ranges.set(place, value, value);
  }
}
