import { type IndexedAccess, type Indexes, type Term, dependenciesOf } from '../../source/analysis/indexes/Term';
import type { LaunchPart } from './LaunchPart';
import { type Box, LaunchSpace, type Question } from './LaunchSpace';

/** An access that one particular work-item certainly makes. */
export interface Witness {
  readonly access: IndexedAccess;
  /** The global id. */
  readonly item: readonly number[];
  readonly offset: number;
}

/** Two work-items that access the same byte with no barrier between them. The first one writes. */
export type Race = readonly [Witness, Witness];

interface Point extends Witness {
  /** The value of each id and loop counter, by its term's place. */
  readonly values: ReadonlyMap<number, number>;
  /**
   * Identifies the value that a write stores: the number if it is known, or else the input elements it is computed
   * from.
   */
  readonly valueSources: readonly string[];
}

/** An access that may be part of a race. */
interface Candidate {
  readonly access: IndexedAccess;
  /** Asks which work-items make the access. */
  readonly anywhere: Question;
  /** Asks which work-items make the access and touch the target bytes. */
  readonly atTarget: Question;
  /** The counters of the loops around the access. */
  readonly loopCounters: readonly number[];
  /** For a write: the reads of read-only arguments that its value is computed from. */
  readonly inputs: readonly IndexedAccess[];
}

/** How many boxes one search may examine. */
const MAX_BOXES = 48;
/** How many of a kernel's accesses are compared with each other. */
const MAX_CANDIDATES = 64;
/** A loop with no known end is searched for this many iterations. */
const MAX_ITERATIONS = 2 ** 20;
/** Integers below this remain distinct when converted to `float`. */
const EXACT_FLOAT = 2 ** 24;
const AXES = [0, 1, 2];

/** Whether two writes to one element store different numbers, or values computed from different input elements. */
function storeDifferentValues(a: Point, b: Point): boolean {
  if (a.offset !== b.offset || a.access.bytes !== b.access.bytes) return false;
  if (a.valueSources.length === 0 || b.valueSources.length === 0) return false;
  const isUnshared = (each: string): boolean => !b.valueSources.includes(each);
  // Two different statements may compute the same value in two ways, so they differ only if they share no input.
  return a.access === b.access ? a.valueSources.some(isUnshared) : a.valueSources.every(isUnshared);
}

/**
 * Looks for two work-items that certainly race. For each access it picks a few work-items at the corners of the range
 * that makes the access, and solves for another work-item that touches the same bytes, the "target". Finding nothing
 * does not prove that the kernel is free of races.
 */
export class RaceSearch {
  readonly space: LaunchSpace;
  /** How many terms the last search evaluated. */
  work = 0;
  private readonly terms: Term[];
  /** The terms that identify a work-item: group and local ids if the kernel uses work-groups, otherwise global ids. */
  private readonly ids: readonly number[];
  /** Two extra terms, set like arguments, for the start and the end of the target bytes. */
  private readonly target: readonly [number, number];
  private readonly candidates: readonly Candidate[];
  private shape!: LaunchPart;

  /**
   * `spaces` has an entry for each parameter and then each declared array: its address space, or `input` for a
   * parameter that is never written.
   */
  constructor(
    private readonly indexes: Indexes,
    private readonly spaces: readonly (string | undefined)[],
    private readonly usesWorkGroups: boolean,
  ) {
    this.terms = [...indexes.terms];
    const kinds = usesWorkGroups ? (['groupId', 'localId'] as const) : (['id'] as const);
    this.ids = kinds.flatMap((kind) => AXES.map((axis) => this.idTerm(kind, axis)));
    this.target = [this.addTerm(['argument', -1, 0]), this.addTerm(['argument', -1, 1])];
    const accesses = indexes.accesses.filter((access) => this.canRace(access)).slice(0, MAX_CANDIDATES);
    const conditions = accesses.map((access) => this.conditionsOf(access));
    this.space = new LaunchSpace(this.terms);
    this.candidates = accesses.flatMap((access, at) =>
      this.space.isOverBudget ? [] : this.candidate(access, ...conditions[at]!),
    );
  }

  /** Searches one launch. The caller must first start `space` on `shape` and set its argument values. */
  find(shape: LaunchPart, byteLengths: readonly number[]): Race | undefined {
    this.shape = shape;
    this.work = 0;
    for (const own of this.candidates) {
      const rivals = this.candidates.filter((other) => this.canConflict(own, other));
      for (const first of rivals.length > 0 ? this.cornersOf(own) : []) {
        if (!first || first.offset < 0 || first.offset + own.access.bytes > byteLengths[own.access.parameter]!)
          continue;
        for (const rival of rivals) {
          const second = this.findRival(first, own, rival);
          if (second) return own.access.writes ? [first, second] : [second, first];
        }
      }
    }
    return undefined;
  }

  /** The points to try: the first, the last, and the end of the first row, which reveals rows that overlap. */
  private cornersOf(own: Candidate): (Point | undefined)[] {
    const box = this.space.isOverBudget ? undefined : this.narrowed(own.anywhere, undefined);
    if (!box) return [];
    const from = (part: Box, fromEnd: boolean) => this.search(own, own.anywhere, [part], fromEnd, () => true);
    const varying = box.flatMap((least, at) => (at % 2 === 0 && least < box[at + 1]! ? at : []));
    const [at = 0] = varying;
    const mixed = varying.length > 1 && box[at + 1]! < Infinity ? [from(box.with(at, box[at + 1]!), false)] : [];
    return [from(box, false), from(box, true), ...mixed];
  }

  /** Appends a term and returns its place. */
  private addTerm(term: Term): number {
    return this.terms.push(term) - 1;
  }

  /** The place of an id term, which is added if the kernel has none. */
  private idTerm(kind: 'id' | 'localId' | 'groupId', axis: number): number {
    const place = this.terms.findIndex((term) => term[0] === kind && term[1] === axis);
    return place < 0 ? this.addTerm([kind, axis]) : place;
  }

  /** The write, if any, that stores a value computed from `read` into the same array, as in `y[0] += x`. */
  private writeUpdating(read: IndexedAccess): IndexedAccess | undefined {
    const { accesses } = this.indexes;
    const at = accesses.indexOf(read);
    return accesses.find(({ parameter, loads }) => parameter === read.parameter && loads?.includes(at));
  }

  private canRace(access: IndexedAccess): boolean {
    const { parameter, offset, phase, writes } = access;
    const space = this.spaces[parameter];
    if (phase === undefined || !(space === 'global' || (space === 'local' && this.usesWorkGroups))) return false;
    if (this.terms[offset]![0] === 'unknown') return false;
    if (writes || this.writeUpdating(access)?.offset === offset) return true;
    // Reading back one's own write gives a wrong value only if two writes differ, which is checked on the writes.
    const earlier = this.indexes.accesses.slice(0, this.indexes.accesses.indexOf(access));
    return !earlier.some((each) => each.writes && each.parameter === parameter && each.offset === offset);
  }

  /** Adds two conditions: that the access is made and affects a result, and that it also touches the target bytes. */
  private conditionsOf(access: IndexedAccess): [number, number] {
    const { offset, bytes, when, countsWhen } = access;
    const update = access.writes ? undefined : this.writeUpdating(access);
    const matters = this.addTerm(['and', when, update?.when ?? countsWhen]);
    const end = this.addTerm(['add', offset, this.addTerm(['constant', bytes])]);
    const touchesTarget = this.addTerm([
      'and',
      this.addTerm(['less', this.target[0], end]),
      this.addTerm(['less', offset, this.target[1]]),
    ]);
    return [matters, this.addTerm(['and', matters, touchesTarget])];
  }

  private candidate(access: IndexedAccess, matters: number, touchesTarget: number): Candidate {
    const { offset, when, stored, loads = [] } = access;
    const inputs = loads
      .map((at) => this.indexes.accesses[at]!)
      .filter(({ parameter }) => this.spaces[parameter] === 'input');
    const wanted = [offset, stored ?? offset, ...inputs.map((input) => input.offset), ...this.ids];
    return {
      access,
      anywhere: this.space.question(wanted, matters),
      atTarget: this.space.question(wanted, touchesTarget),
      loopCounters: dependenciesOf(this.terms, [when]).filter((place) => this.terms[place]![0] === 'turn'),
      inputs,
    };
  }

  /**
   * Whether two accesses can race: the same array, no barrier between, and a write with a read or a comparable write.
   */
  private canConflict(a: Candidate, b: Candidate): boolean {
    if (a.access.parameter !== b.access.parameter || a.access.phase !== b.access.phase) return false;
    if (a.access.writes !== b.access.writes) return true;
    return a.access.writes && [a, b].every(({ access, inputs }) => access.stored !== undefined || inputs.length > 0);
  }

  /** Looks for another work-item whose `rival` access races with `first`. */
  private findRival(first: Point, own: Candidate, rival: Candidate): Point | undefined {
    const { space, ids } = this;
    const question = rival.atTarget;
    const bothWrite = own.access.writes && rival.access.writes;
    if (space.isOverBudget || (bothWrite && first.valueSources.length === 0)) return undefined;
    space.setValue(this.target[0], first.offset);
    space.setValue(this.target[1], first.offset + own.access.bytes);
    const box = this.narrowed(question, undefined);
    if (!box) return undefined;
    const restrict = (part: Box, place: number, least: number, most = least): Box => {
      const at = 2 * question.variables.indexOf(place);
      return part.toSpliced(at, 2, Math.max(part[at]!, least), Math.min(part[at + 1]!, most));
    };
    let rest = box;
    // A barrier may separate two iterations of a loop, so compare accesses only within the same iteration.
    if (!this.indexes.hasNoBarrier) {
      if (own.loopCounters.some((counter) => !rival.loopCounters.includes(counter) && first.values.get(counter) !== 0))
        return undefined;
      for (const counter of rival.loopCounters)
        rest = restrict(rest, counter, own.loopCounters.includes(counter) ? first.values.get(counter)! : 0);
    }
    // Cover every work-item except `first`: for each id, those above and below it that agree on the earlier ids.
    const others: Box[] = [];
    for (const id of ids) {
      const value = first.values.get(id)!;
      // Each work-group has its own local memory, so different work-groups cannot race for it.
      if (this.terms[id]![0] !== 'groupId' || this.spaces[own.access.parameter] !== 'local')
        others.push(restrict(rest, id, value + 1, Infinity), restrict(rest, id, 0, value - 1));
      rest = restrict(rest, id, value);
    }
    const boxes = others.filter((each) => each.every((least, at) => at % 2 === 1 || least <= each[at + 1]!));
    return this.search(rival, question, boxes, false, (second) => !bothWrite || storeDifferentValues(first, second));
  }

  private narrowed(question: Question, box: Box | undefined): Box | undefined {
    this.work += question.places.length + question.variables.length;
    return this.space.narrowed(question, box);
  }

  /**
   * Searches the boxes for a point that satisfies `accepts` and at which the question's condition holds whatever the
   * data. It tries each box's lowest corner, or its highest with `fromEnd`, and then bisects the box.
   */
  private search(
    candidate: Candidate,
    question: Question,
    pending: Box[],
    fromEnd: boolean,
    accepts: (point: Point) => boolean,
  ): Point | undefined {
    for (let count = 0; count < MAX_BOXES && pending.length > 0 && !this.space.isOverBudget; count++) {
      const box = this.narrowed(question, pending.pop())?.map((end) => (end === Infinity ? MAX_ITERATIONS : end));
      if (!box) continue;
      const corner = box.map((_, at) => box[at - (at % 2) + Number(fromEnd)]!);
      const point = this.pointAt(candidate, question, corner);
      if (point && accepts(point)) return point;
      // Bisect the variable with the narrowest range, since fixing one variable tends to fix the others.
      const widths = box.map((least, at) => (at % 2 === 0 && box[at + 1]! > least ? box[at + 1]! - least : Infinity));
      const at = widths.indexOf(Math.min(...widths));
      if (widths[at] === Infinity) continue;
      const middle = Math.floor((box[at]! + box[at + 1]!) / 2);
      const halves = [box.with(at, middle + 1), box.with(at + 1, middle)];
      pending.push(...(fromEnd ? halves.reverse() : halves));
    }
    return undefined;
  }

  /** The access at the single point `corner`, if it is certainly made there and its offset is known. */
  private pointAt({ access, inputs }: Candidate, question: Question, corner: Box): Point | undefined {
    const { least, most } = this.space.ranges;
    const exact = (place: number | undefined): number =>
      place !== undefined && least[place] === most[place] ? least[place]! : NaN;
    this.work += question.places.length + question.variables.length;
    if (!this.space.holdsThroughout(question, corner) || Number.isNaN(exact(access.offset))) return undefined;
    const { global, local, offset } = this.shape;
    const item = global.map((_, axis) => {
      const id = exact(this.ids[axis]);
      return this.usesWorkGroups ? id * local[axis]! + exact(this.ids[AXES.length + axis]) + offset[axis]! : id;
    });
    const loaded = inputs.filter((input) => !Number.isNaN(exact(input.offset)));
    const stored = exact(access.stored);
    return {
      access,
      item,
      offset: exact(access.offset),
      values: new Map(question.variables.map((place) => [place, exact(place)])),
      valueSources:
        Math.abs(stored) < EXACT_FLOAT
          ? [String(stored)]
          : loaded.map((input) => `${input.parameter} ${exact(input.offset)}`),
    };
  }
}
