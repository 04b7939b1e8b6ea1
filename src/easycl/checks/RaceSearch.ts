import { type IndexedAccess, type Indexes, type Term, termsBehind } from '../../source/analysis/indexes/Term';
import type { LaunchPart } from './LaunchPart';
import { type Box, LaunchSpace, type Question } from './LaunchSpace';

/** An access as one work-item surely makes it. */
export interface Witness {
  readonly access: IndexedAccess;
  /** The global id. */
  readonly item: readonly number[];
  readonly offset: number;
}

/** Two work-items that reach one byte, with nothing to order them. The first one writes. */
export type Race = readonly [Witness, Witness];

interface Point extends Witness {
  /** The value of each id and loop turn, by its term. */
  readonly values: ReadonlyMap<number, number>;
  /** What a write stores: a number, or else the elements of inputs that it is made from. */
  readonly contents: readonly string[];
}

/** An access that can race, with the questions of where it is made at all, and where it meets the target. */
interface Candidate {
  readonly access: IndexedAccess;
  readonly anywhere: Question;
  readonly atTarget: Question;
  /** The turns of the loops around it. */
  readonly turns: readonly number[];
  readonly inputs: readonly IndexedAccess[];
}

/** How many boxes one search may look at, and how many accesses are compared. */
const [MAX_BOXES, MAX_CANDIDATES] = [48, 64];
/** A loop with no known end is searched this far. */
const FAR = 2 ** 20;
/** Integers below this stay different when they become floats. */
const EXACT_FLOAT = 2 ** 24;
const AXES = [0, 1, 2];

/** Whether two writes store different numbers, or values that are made from different elements. */
function differ(a: Point, b: Point): boolean {
  if (a.offset !== b.offset || a.access.bytes !== b.access.bytes) return false;
  if (a.contents.length === 0 || b.contents.length === 0) return false;
  const isOwn = (each: string): boolean => !b.contents.includes(each);
  // Two statements may compute one value in two ways, so those must have nothing in common.
  return a.access === b.access ? a.contents.some(isOwn) : a.contents.every(isOwn);
}

/**
 * Looks for two work-items that surely race. It takes a few work-items at the edges of where an access is made, and solves for
 * another one that reaches the same bytes. If it finds none, it has only failed to prove a race.
 */
export class RaceSearch {
  readonly space: LaunchSpace;
  /** How many terms the last search worked out. */
  work = 0;
  private readonly terms: Term[];
  /** The terms that tell work-items apart: the groups' ids and the local ones, or else the global ones. */
  private readonly ids: readonly number[];
  /** The terms for the start and the end of the bytes that are looked for. */
  private readonly target: readonly [number, number];
  private readonly candidates: readonly Candidate[];
  private shape!: LaunchPart;

  /** `spaces` has the address space of each parameter that may be written, and of each fixed array, and `input` for any other. */
  constructor(
    private readonly indexes: Indexes,
    private readonly spaces: readonly (string | undefined)[],
    private readonly seesGroups: boolean,
  ) {
    this.terms = [...indexes.terms];
    const kinds = seesGroups ? (['groupId', 'localId'] as const) : (['id'] as const);
    this.ids = kinds.flatMap((kind) => AXES.map((axis) => this.leaf(kind, axis)));
    this.target = [this.add(['argument', -1, 0]), this.add(['argument', -1, 1])];
    const accesses = indexes.accesses.filter((access) => this.canRace(access)).slice(0, MAX_CANDIDATES);
    const conditions = accesses.map((access) => this.conditionsOf(access));
    this.space = new LaunchSpace(this.terms);
    this.candidates = accesses.flatMap((access, at) =>
      this.space.isSpent ? [] : this.candidate(access, ...conditions[at]!),
    );
  }

  /** The space must have been started on `shape`, and given the arguments. */
  find(shape: LaunchPart, byteLengths: readonly number[]): Race | undefined {
    this.shape = shape;
    this.work = 0;
    for (const own of this.candidates) {
      const rivals = this.candidates.filter((other) => this.canMeet(own, other));
      for (const first of rivals.length > 0 ? this.cornersOf(own) : []) {
        if (!first || first.offset < 0 || first.offset + own.access.bytes > byteLengths[own.access.parameter]!)
          continue;
        for (const rival of rivals) {
          const second = this.rivalOf(first, own, rival);
          if (second) return own.access.writes ? [first, second] : [second, first];
        }
      }
    }
    return undefined;
  }

  /** The first point, the last, and one that is last in one variable alone, where rows that overlap show. */
  private cornersOf(own: Candidate): (Point | undefined)[] {
    const box = this.space.isSpent ? undefined : this.narrowed(own.anywhere, undefined);
    if (!box) return [];
    const from = (part: Box, fromEnd: boolean) => this.search(own, own.anywhere, [part], fromEnd, () => true);
    const varying = box.flatMap((least, at) => (at % 2 === 0 && least < box[at + 1]! ? at : []));
    const [at = 0] = varying;
    const mixed = varying.length > 1 && box[at + 1]! < Infinity ? [from(box.with(at, box[at + 1]!), false)] : [];
    return [from(box, false), from(box, true), ...mixed];
  }

  private add(term: Term): number {
    return this.terms.push(term) - 1;
  }

  private leaf(kind: 'id' | 'localId' | 'groupId', axis: number): number {
    const place = this.terms.findIndex((term) => term[0] === kind && term[1] === axis);
    return place < 0 ? this.add([kind, axis]) : place;
  }

  /** The write that stores what `read` loads in the same array. */
  private updateBy(read: IndexedAccess): IndexedAccess | undefined {
    const { accesses } = this.indexes;
    const at = accesses.indexOf(read);
    return accesses.find(({ parameter, loads }) => parameter === read.parameter && loads?.includes(at));
  }

  private canRace(access: IndexedAccess): boolean {
    const { parameter, offset, phase, writes } = access;
    const space = this.spaces[parameter];
    if (phase === undefined || !(space === 'global' || (space === 'local' && this.seesGroups))) return false;
    if (this.terms[offset]![0] === 'unknown') return false;
    if (writes || this.updateBy(access)?.offset === offset) return true;
    // A work-item that reads back what it wrote sees another value only if the writes differ.
    const earlier = this.indexes.accesses.slice(0, this.indexes.accesses.indexOf(access));
    return !earlier.some((each) => each.writes && each.parameter === parameter && each.offset === offset);
  }

  /** Whether the access is made and matters, and whether it then meets the target. */
  private conditionsOf(access: IndexedAccess): [number, number] {
    const { offset, bytes, when, countsWhen } = access;
    const update = access.writes ? undefined : this.updateBy(access);
    const matters = this.add(['and', when, update?.when ?? countsWhen]);
    const end = this.add(['add', offset, this.add(['constant', bytes])]);
    const meets = this.add([
      'and',
      this.add(['less', this.target[0], end]),
      this.add(['less', offset, this.target[1]]),
    ]);
    return [matters, this.add(['and', matters, meets])];
  }

  private candidate(access: IndexedAccess, matters: number, meets: number): Candidate {
    const { offset, when, stored, loads = [] } = access;
    const inputs = loads
      .map((at) => this.indexes.accesses[at]!)
      .filter(({ parameter }) => this.spaces[parameter] === 'input');
    const wanted = [offset, stored ?? offset, ...inputs.map((input) => input.offset), ...this.ids];
    return {
      access,
      anywhere: this.space.question(wanted, matters),
      atTarget: this.space.question(wanted, meets),
      turns: termsBehind(this.terms, [when]).filter((place) => this.terms[place]![0] === 'turn'),
      inputs,
    };
  }

  private canMeet(a: Candidate, b: Candidate): boolean {
    if (a.access.parameter !== b.access.parameter || a.access.phase !== b.access.phase) return false;
    if (a.access.writes !== b.access.writes) return true;
    return a.access.writes && [a, b].every(({ access, inputs }) => access.stored !== undefined || inputs.length > 0);
  }

  /** A work-item other than `first`'s, at which `rival` races with it. */
  private rivalOf(first: Point, own: Candidate, rival: Candidate): Point | undefined {
    const { space, ids } = this;
    const question = rival.atTarget;
    const bothWrite = own.access.writes && rival.access.writes;
    if (space.isSpent || (bothWrite && first.contents.length === 0)) return undefined;
    space.setValue(this.target[0], first.offset);
    space.setValue(this.target[1], first.offset + own.access.bytes);
    const box = this.narrowed(question, undefined);
    if (!box) return undefined;
    const keep = (part: Box, place: number, least: number, most = least): Box => {
      const at = 2 * question.variables.indexOf(place);
      return part.toSpliced(at, 2, Math.max(part[at]!, least), Math.min(part[at + 1]!, most));
    };
    let rest = box;
    // A barrier may come between two turns of a loop.
    if (!this.indexes.hasNoBarrier) {
      if (own.turns.some((turn) => !rival.turns.includes(turn) && first.values.get(turn) !== 0)) return undefined;
      for (const turn of rival.turns) rest = keep(rest, turn, own.turns.includes(turn) ? first.values.get(turn)! : 0);
    }
    const others: Box[] = [];
    for (const id of ids) {
      const value = first.values.get(id)!;
      // Each group has local memory of its own.
      if (this.terms[id]![0] !== 'groupId' || this.spaces[own.access.parameter] !== 'local')
        others.push(keep(rest, id, value + 1, Infinity), keep(rest, id, 0, value - 1));
      rest = keep(rest, id, value);
    }
    const boxes = others.filter((each) => each.every((least, at) => at % 2 === 1 || least <= each[at + 1]!));
    return this.search(rival, question, boxes, false, (second) => !bothWrite || differ(first, second));
  }

  private narrowed(question: Question, box: Box | undefined): Box | undefined {
    this.work += question.places.length + question.variables.length;
    return this.space.narrowed(question, box);
  }

  /** A point in one of the boxes at which the question's condition holds whatever the data, and that `accepts` takes. */
  private search(
    candidate: Candidate,
    question: Question,
    open: Box[],
    fromEnd: boolean,
    accepts: (point: Point) => boolean,
  ): Point | undefined {
    for (let count = 0; count < MAX_BOXES && open.length > 0 && !this.space.isSpent; count++) {
      const box = this.narrowed(question, open.pop())?.map((end) => (end === Infinity ? FAR : end));
      if (!box) continue;
      const corner = box.map((_, at) => box[at - (at % 2) + Number(fromEnd)]!);
      const point = this.pointAt(candidate, question, corner);
      if (point && accepts(point)) return point;
      // The narrowest variable is halved, since fixing one tends to fix the others.
      const widths = box.map((least, at) => (at % 2 === 0 && box[at + 1]! > least ? box[at + 1]! - least : Infinity));
      const at = widths.indexOf(Math.min(...widths));
      if (widths[at] === Infinity) continue;
      const middle = Math.floor((box[at]! + box[at + 1]!) / 2);
      const halves = [box.with(at, middle + 1), box.with(at + 1, middle)];
      open.push(...(fromEnd ? halves.reverse() : halves));
    }
    return undefined;
  }

  private pointAt({ access, inputs }: Candidate, question: Question, corner: Box): Point | undefined {
    const { least, most } = this.space.ranges;
    const exact = (place: number | undefined): number =>
      place !== undefined && least[place] === most[place] ? least[place]! : NaN;
    this.work += question.places.length + question.variables.length;
    if (!this.space.holdsThroughout(question, corner) || Number.isNaN(exact(access.offset))) return undefined;
    const { global, local, offset } = this.shape;
    const item = global.map((_, axis) => {
      const id = exact(this.ids[axis]);
      return this.seesGroups ? id * local[axis]! + exact(this.ids[AXES.length + axis]) + offset[axis]! : id;
    });
    const loaded = inputs.filter((input) => !Number.isNaN(exact(input.offset)));
    const stored = exact(access.stored);
    return {
      access,
      item,
      offset: exact(access.offset),
      values: new Map(question.variables.map((place) => [place, exact(place)])),
      contents:
        Math.abs(stored) < EXACT_FLOAT
          ? [String(stored)]
          : loaded.map((input) => `${input.parameter} ${exact(input.offset)}`),
    };
  }
}
