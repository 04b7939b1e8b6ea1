import type { Scalar } from '../../../layout/types';
import type { Budget } from '../../text/Unreadable';
import type { BinaryOperator, Term } from './Term';

export const [FALSE, TRUE] = [0, 1];
export const [ZERO, ONE] = [FALSE, TRUE];
/** More turns than any loop can take, and past what a number holds exactly. */
export const ENDLESS = 2 ** 53;

export type Limits = readonly [least: number, most: number];

export function limitsOf({ kind, bound }: Scalar): Limits {
  return [kind === 'signed' ? -bound : 0, bound - 1];
}

const FOLDS: Partial<Record<BinaryOperator, (a: number, b: number) => number | boolean>> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  less: (a, b) => a < b,
  equal: (a, b) => a === b,
};

/** How far back a chain of `and`s is searched for a condition that it already has. */
const LOOK_BACK = 24;

/** Makes terms. Equal ones are made once, so that a guard on `i + 1` also bounds the index `i + 1`. */
export class TermList {
  readonly terms: Term[] = [];
  private readonly places = new Map<string, number>();
  /** What is known of a term's value whatever the launch. */
  private readonly limits: (Limits | undefined)[] = [];

  constructor(private readonly budget: Budget) {
    for (const value of [0, 1]) this.constant(value);
  }

  constant(value: number): number {
    return Math.abs(value) <= ENDLESS
      ? this.make(['constant', value + 0], [value, value])
      : this.unknown([-(2 ** 64), 2 ** 64]);
  }

  constantOf(place: number): number | undefined {
    const term = this.terms[place]!;
    return term[0] === 'constant' ? term[1] : undefined;
  }

  unknown(limits: Limits = [0, 1]): number {
    return this.append(['unknown', ...limits], limits);
  }

  turn(turns: number): number {
    return this.append(['turn', turns], [0, ENDLESS]);
  }

  make(term: Term, limits?: Limits): number {
    const key = term.join();
    let place = this.places.get(key);
    if (place === undefined) this.places.set(key, (place = this.append(term, limits)));
    return place;
  }

  apply(operator: BinaryOperator, a: number, b: number): number {
    const x = this.constantOf(a);
    const y = this.constantOf(b);
    const folded = x === undefined || y === undefined ? NaN : Number(FOLDS[operator]?.(x, y));
    if (Number.isSafeInteger(folded)) return this.constant(folded);
    if ((operator === 'add' || operator === 'multiply') && a < b) [a, b] = [b, a];
    if ((operator === 'add' || operator === 'subtract') && b === ZERO) return a;
    if (operator === 'multiply' && (b === ZERO || b === ONE)) return b === ZERO ? ZERO : a;
    if (operator === 'equal' && a === b) return TRUE;
    return this.make([operator, a, b], operator === 'less' || operator === 'equal' ? [0, 1] : undefined);
  }

  /** Keeps a value inside `limits`. */
  fit(how: 'wrap' | 'within', place: number, limits: Limits): number {
    return this.isWithin(place, limits) ? place : this.make([how, place, ...limits], limits);
  }

  isCondition(place: number): boolean {
    return this.isWithin(place, [0, 1]);
  }

  /** Whether a value is not zero. */
  truth(place: number): number {
    return this.isCondition(place) ? place : this.not(this.apply('equal', place, ZERO));
  }

  not(condition: number): number {
    const term = this.terms[condition]!;
    if (condition <= TRUE) return TRUE - condition;
    return term[0] === 'not' ? term[1] : this.make(['not', condition], [0, 1]);
  }

  both(a: number, b: number): number {
    if (a === FALSE || b === FALSE) return FALSE;
    if (this.implies(a, b)) return a;
    return this.implies(b, a) ? b : this.make(['and', a, b], [0, 1]);
  }

  either(a: number, b: number): number {
    return this.plainEither(a, b) ?? this.make(['or', a, b], [0, 1]);
  }

  /** `a` or `b`, if that needs no `or`: the two arms of an `if` make the way that led to it. */
  plainEither(a: number, b: number): number | undefined {
    if (b === FALSE || this.implies(b, a)) return a;
    if (a === FALSE || this.implies(a, b)) return b;
    const [[before, last], [otherBefore, otherLast]] = [this.split(a), this.split(b)];
    return before === otherBefore && last === this.not(otherLast) ? before : undefined;
  }

  choose(condition: number, ifSo: number, ifNot: number): number {
    if (ifSo === ifNot || condition <= TRUE) return condition === FALSE ? ifNot : ifSo;
    const [a, b] = [this.limits[ifSo], this.limits[ifNot]];
    return this.make(['choose', condition, ifSo, ifNot], a && b && [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
  }

  /** The conditions that must all hold for this one to, as far as `most` of them. */
  conjuncts(condition: number, most: number): number[] {
    const [found, left] = [[] as number[], [condition]];
    for (let next = left.pop(); next !== undefined; next = left.pop()) {
      const term = this.terms[next]!;
      if (term[0] === 'and' && found.length + left.length < most) left.push(term[2], term[1]);
      else found.push(next);
    }
    return found;
  }

  private split(condition: number): [before: number, last: number] {
    const term = this.terms[condition]!;
    return term[0] === 'and' ? [term[1], term[2]] : [TRUE, condition];
  }

  /** False if that is not plain to see. */
  implies(a: number, b: number): boolean {
    for (let steps = 0; steps < LOOK_BACK && a >= b; steps++) {
      const term = this.terms[a]!;
      if (a === b || (term[0] === 'and' && term[2] === b)) return true;
      a = term[0] === 'and' ? term[1] : TRUE;
    }
    return b === TRUE;
  }

  /** False if that depends on the launch, or is not plain to see. */
  isWithin(place: number, limits: Limits): boolean {
    const known = this.limits[place];
    return known !== undefined && known[0] >= limits[0] && known[1] <= limits[1];
  }

  private append(term: Term, limits: Limits | undefined): number {
    this.budget.spend();
    this.limits.push(limits);
    return this.terms.push(term) - 1;
  }
}
