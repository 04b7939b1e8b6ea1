// Builds a kernel's list of terms, and simplifies them on the way. Every `number` that stands for a term here is its
// index in the list. Equal terms share one index, so a guard on `i + 1` also bounds the array index `i + 1`.

import type { Scalar } from '../../../layout/types';
import type { Budget } from '../../text/Unreadable';
import type { BinaryOperator, Term } from './Term';

/** Every list starts with the constants 0 and 1, so the indexes of these terms equal their values. */
export const ZERO = 0;
export const ONE = 1;
export const FALSE = 0;
export const TRUE = 1;
/** More iterations than any loop can run. It is also the limit of the integers that a number holds exactly. */
export const UNBOUNDED = 2 ** 53;

export type Limits = readonly [least: number, most: number];

export function limitsOf({ kind, bound }: Scalar): Limits {
  return [kind === 'signed' ? -bound : 0, bound - 1];
}

const CONSTANT_FOLDS: Partial<Record<BinaryOperator, (a: number, b: number) => number | boolean>> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  less: (a, b) => a < b,
  equal: (a, b) => a === b,
};

/** How far back a chain of `and`s is searched for a condition that it already has. */
const MAX_IMPLICATION_DEPTH = 24;

export class TermList {
  readonly terms: Term[] = [];
  private readonly indexByKey = new Map<string, number>();
  /** For each term, the range of its value in any launch, if known. */
  private readonly limits: (Limits | undefined)[] = [];

  constructor(private readonly budget: Budget) {
    for (const value of [0, 1]) this.constant(value);
  }

  constant(value: number): number {
    // Adding 0 turns -0 into 0.
    if (Math.abs(value) <= UNBOUNDED) return this.make(['constant', value + 0], [value, value]);
    return this.unknown([-(2 ** 64), 2 ** 64]);
  }

  constantOf(index: number): number | undefined {
    const term = this.terms[index]!;
    return term[0] === 'constant' ? term[1] : undefined;
  }

  /** A new unknown value, distinct from all others. By default it is a condition. */
  unknown(limits: Limits = [0, 1]): number {
    return this.append(['unknown', ...limits], limits);
  }

  turn(turns: number): number {
    return this.append(['turn', turns], [0, UNBOUNDED]);
  }

  /** Adds `term` unless an equal one exists, and returns its index. */
  make(term: Term, limits?: Limits): number {
    const key = term.join();
    let index = this.indexByKey.get(key);
    if (index === undefined) {
      index = this.append(term, limits);
      this.indexByKey.set(key, index);
    }
    return index;
  }

  apply(operator: BinaryOperator, a: number, b: number): number {
    const x = this.constantOf(a);
    const y = this.constantOf(b);
    const folded = x === undefined || y === undefined ? NaN : Number(CONSTANT_FOLDS[operator]?.(x, y));
    if (Number.isSafeInteger(folded)) return this.constant(folded);
    // Put commutative operands in one order, so that `a + b` and `b + a` share a term, and 0 and 1 come second.
    if ((operator === 'add' || operator === 'multiply') && a < b) [a, b] = [b, a];
    if ((operator === 'add' || operator === 'subtract') && b === ZERO) return a;
    if (operator === 'multiply' && (b === ZERO || b === ONE)) return b === ZERO ? ZERO : a;
    if (operator === 'equal' && a === b) return TRUE;
    return this.make([operator, a, b], operator === 'less' || operator === 'equal' ? [0, 1] : undefined);
  }

  /** Brings a value into `limits` with a `wrap` or `within` term, unless it is known to be there already. */
  fit(how: 'wrap' | 'within', index: number, limits: Limits): number {
    return this.isWithin(index, limits) ? index : this.make([how, index, ...limits], limits);
  }

  isCondition(index: number): boolean {
    return this.isWithin(index, [0, 1]);
  }

  /** The condition that a value is not zero. */
  isNonZero(index: number): number {
    return this.isCondition(index) ? index : this.not(this.apply('equal', index, ZERO));
  }

  not(condition: number): number {
    const term = this.terms[condition]!;
    if (condition === FALSE) return TRUE;
    if (condition === TRUE) return FALSE;
    return term[0] === 'not' ? term[1] : this.make(['not', condition], [0, 1]);
  }

  and(a: number, b: number): number {
    if (a === FALSE || b === FALSE) return FALSE;
    if (this.implies(a, b)) return a;
    return this.implies(b, a) ? b : this.make(['and', a, b], [0, 1]);
  }

  or(a: number, b: number): number {
    return this.simplifiedOr(a, b) ?? this.make(['or', a, b], [0, 1]);
  }

  /**
   * `a` or `b`, if that simplifies to a term without `or`: one implies the other, or they are `p && c` and `p && !c`,
   * as after the two branches of an `if`.
   */
  simplifiedOr(a: number, b: number): number | undefined {
    if (b === FALSE || this.implies(b, a)) return a;
    if (a === FALSE || this.implies(a, b)) return b;
    const [before, last] = this.splitLastAnd(a);
    const [otherBefore, otherLast] = this.splitLastAnd(b);
    return before === otherBefore && last === this.not(otherLast) ? before : undefined;
  }

  choose(condition: number, ifSo: number, ifNot: number): number {
    if (condition === FALSE) return ifNot;
    if (condition === TRUE || ifSo === ifNot) return ifSo;
    const [a, b] = [this.limits[ifSo], this.limits[ifNot]];
    return this.make(['choose', condition, ifSo, ifNot], a && b && [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
  }

  /** Splits a chain of `and`s into its conditions. Splitting stops at about `most` of them. */
  conjuncts(condition: number, most: number): number[] {
    const found: number[] = [];
    const pending = [condition];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const term = this.terms[next]!;
      if (term[0] === 'and' && found.length + pending.length < most) pending.push(term[2], term[1]);
      else found.push(next);
    }
    return found;
  }

  private splitLastAnd(condition: number): [before: number, last: number] {
    const term = this.terms[condition]!;
    return term[0] === 'and' ? [term[1], term[2]] : [TRUE, condition];
  }

  /** Whether `a` implies `b`. It only looks for `b` among the last `and`s of `a`, so false means "not known". */
  implies(a: number, b: number): boolean {
    for (let steps = 0; steps < MAX_IMPLICATION_DEPTH && a >= b; steps++) {
      const term = this.terms[a]!;
      if (a === b || (term[0] === 'and' && term[2] === b)) return true;
      a = term[0] === 'and' ? term[1] : TRUE;
    }
    return b === TRUE;
  }

  /** Whether a term's value is known to be inside `limits` in every launch. */
  isWithin(index: number, limits: Limits): boolean {
    const known = this.limits[index];
    return known !== undefined && known[0] >= limits[0] && known[1] <= limits[1];
  }

  private append(term: Term, limits: Limits | undefined): number {
    this.budget.spend();
    this.limits.push(limits);
    return this.terms.push(term) - 1;
  }
}
