import type { LaunchPart } from '../../../commands/Launch';
import { operandsOf, type Term, termsBehind } from '../../../source/analysis/indexes/Term';
import { TermRanges } from './TermRanges';

/** The work-items of a whole launch. */
export type LaunchShape = LaunchPart;

/** An access under one of its conditions, with the terms that those need. */
export interface Question {
  readonly offset: number;
  readonly condition: number;
  readonly places: readonly number[];
  /** The ids and loop turns among them. */
  readonly variables: readonly number[];
}

/** A least and a most for each variable of a question. */
export type Box = number[];

const VARIABLES = ['id', 'localId', 'groupId', 'turn'];

/** All work-items and loop turns of one launch, and what a kernel's terms come to there. */
export class LaunchSpace {
  readonly ranges: TermRanges;
  /** The terms that the launch's sizes decide. */
  private readonly leaves: number[] = [];
  private shape!: LaunchShape;

  constructor(readonly terms: readonly Term[]) {
    this.ranges = new TermRanges(terms);
    terms.forEach((term, place) => {
      if (term[0] === 'constant') this.ranges.set(place, term[1], term[1]);
      else if (term[0] !== 'argument' && term[0] !== 'unknown' && operandsOf(term).length === 0)
        this.leaves.push(place);
    });
  }

  question(offsets: readonly number[], condition: number): Question {
    const places = termsBehind(this.terms, [...offsets, condition]);
    return {
      offset: offsets[0]!,
      condition,
      places,
      variables: places.filter((place) => VARIABLES.includes(this.terms[place]![0])),
    };
  }

  setShape(shape: LaunchShape): void {
    this.shape = shape;
    for (const place of this.leaves) this.setLeaf(place);
  }

  /** Works out the question's terms over `box`, or over the whole launch, with no regard to its condition. */
  survey({ places, variables }: Question, box?: Box): void {
    const { ranges, terms } = this;
    let from = 0;
    for (let at = 0; at < variables.length; at++) {
      const place = variables[at]!;
      const term = terms[place]!;
      if (box) ranges.set(place, box[2 * at]!, box[2 * at + 1]!);
      else if (term[0] !== 'turn') this.setLeaf(place);
      else {
        from = ranges.compute(places, from, place);
        ranges.set(place, 0, Math.max(0, ranges.most[term[1]]! - 1));
      }
    }
    ranges.compute(places, from, Infinity);
  }

  /** `survey`, kept to where the condition can hold. Gives that part of the box, if there is any. */
  narrowed(question: Question, box?: Box): Box | undefined {
    const { ranges } = this;
    this.survey(question, box);
    if (!ranges.assume(question.places, question.condition)) return undefined;
    return question.variables.flatMap((place) => [ranges.least[place]!, ranges.most[place]!]);
  }

  /** Whether the condition holds for every point of `box`, whatever the data. */
  holdsThroughout(question: Question, box: Box): boolean {
    this.survey(question, box);
    return this.ranges.least[question.condition] === 1;
  }

  private setLeaf(place: number): void {
    const [kind, axis] = this.terms[place]!;
    const { global, local, offset } = this.shape;
    const [size, group, start] = [global[axis] ?? 1, local[axis] ?? 1, offset[axis] ?? 0];
    if (kind === 'id') return this.ranges.set(place, start, start + size - 1);
    if (kind === 'localId' || kind === 'groupId')
      return this.ranges.set(place, 0, (kind === 'localId' ? group : size / group) - 1);
    const value = kind === 'size' ? size : kind === 'groupSize' ? group : kind === 'offset' ? start : global.length;
    this.ranges.set(place, value, value);
  }
}
