import type { BinaryOperator, Term } from '../../../source/analysis/indexes/Term';

/** Past this a number is not exact, so a range that reaches further is left open on that side. */
const EXACT = 2 ** 53;

const powerAbove = (value: number): number => 2 ** Math.ceil(Math.log2(value + 2));
/** Zero times an open end is zero. */
const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);

/**
 * The least and the most that each term can be, over a box of work-items and loop turns. Over a box of one point, a range of one
 * value is exact. `least` and `most` of the leaves are the caller's to set.
 */
export class TermRanges {
  readonly least: Float64Array;
  readonly most: Float64Array;
  private low = 0;
  private high = 0;

  constructor(readonly terms: readonly Term[]) {
    this.least = new Float64Array(terms.length);
    this.most = new Float64Array(terms.length);
  }

  set(place: number, least: number, most: number): void {
    this.least[place] = least <= -EXACT ? -Infinity : Math.min(least, EXACT);
    this.most[place] = most >= EXACT ? Infinity : Math.max(most, -EXACT);
  }

  /** Works out `places` from their operands, from the position `at` until the term `end`. Gives where it stopped. */
  compute(places: readonly number[], at: number, end: number): number {
    for (; at < places.length && places[at]! < end; at++) {
      const place = places[at]!;
      if (this.rangeOf(this.terms[place]!)) this.set(place, this.low, this.high);
    }
    return at;
  }

  /** After `compute`, keeps only the values with which `condition` holds. False if there are none. */
  assume(places: readonly number[], condition: number): boolean {
    if (!this.narrow(condition, 1, 1)) return false;
    for (let at = places.length - 1; at >= 0; at--) if (!this.narrowOperands(places[at]!)) return false;
    return places.every((place) => !this.rangeOf(this.terms[place]!) || this.narrow(place, this.low, this.high));
  }

  private narrow(place: number, least: number, most: number): boolean {
    // A bound that is not exact, or is NaN from two open ends, narrows nothing.
    if (least > this.least[place]! && least > -EXACT) this.least[place] = Math.min(least, EXACT);
    if (most < this.most[place]! && most < EXACT) this.most[place] = Math.max(most, -EXACT);
    return this.least[place]! <= this.most[place]!;
  }

  private is(low: number, high: number): true {
    this.low = Number.isNaN(low) ? -Infinity : low;
    this.high = Number.isNaN(high) ? Infinity : high;
    return true;
  }

  private spans(a: number, b: number, c: number, d: number): true {
    return this.is(Math.min(a, b, c, d), Math.max(a, b, c, d));
  }

  /** Puts the term's range in `low` and `high`. False for a leaf that the caller sets. */
  private rangeOf(term: Term): boolean {
    const { least, most } = this;
    const [a, b] = [least[term[1]]!, most[term[1]]!];
    switch (term[0]) {
      case 'unknown':
        return this.is(term[1], term[2]);
      case 'not':
        return this.is(1 - b, 1 - a);
      case 'twoTo':
        return this.is(2 ** a, 2 ** b);
      case 'choose': {
        const [first, second] = [term[b === 0 ? 3 : 2], term[a === 1 ? 2 : 3]];
        return this.is(Math.min(least[first]!, least[second]!), Math.max(most[first]!, most[second]!));
      }
      case 'wrap':
      case 'within': {
        const [, , from, to] = term;
        if (a >= from && b <= to) return this.is(a, b);
        const span = to - from + 1;
        const turn = Math.floor((a - from) / span);
        // 2^64 is far past what is exact, so a 64-bit value goes round only from just below zero.
        if (term[0] === 'wrap' && span > EXACT && from === 0 && b < 0 && a > -EXACT) return this.is(EXACT, Infinity);
        const staysWhole =
          term[0] === 'wrap' &&
          span < EXACT &&
          b < EXACT / 2 &&
          a > -EXACT / 2 &&
          turn === Math.floor((b - from) / span);
        return staysWhole ? this.is(a - turn * span, b - turn * span) : this.is(from, to);
      }
      case 'turns': {
        const [step, longStep, end, lateEnd] = [least[term[2]]!, most[term[2]]!, least[term[3]]!, most[term[3]]!];
        if (a >= lateEnd && lateEnd < EXACT) return this.is(0, 0);
        if (step <= 0 || !(lateEnd - 1 + longStep <= term[4])) return this.is(0, Infinity);
        return this.is(Math.max(0, Math.ceil((end - b) / longStep) || 0), Math.ceil((lateEnd - a) / step));
      }
      default:
        return (
          term.length === 3 &&
          term[0] !== 'argument' &&
          this.rangeOfPair(term[0], a, b, least[term[2]]!, most[term[2]]!)
        );
    }
  }

  /** The operands lie from `a` to `b` and from `c` to `d`. */
  private rangeOfPair(operator: BinaryOperator, a: number, b: number, c: number, d: number): true {
    switch (operator) {
      case 'add':
        return this.is(a + c, b + d);
      case 'subtract':
        return this.is(a - d, b - c);
      case 'multiply':
        return this.spans(times(a, c), times(a, d), times(b, c), times(b, d));
      case 'less':
        return this.is(b < c ? 1 : 0, a >= d ? 0 : 1);
      case 'equal':
        return this.is(a === b && c === d && a === c ? 1 : 0, b < c || d < a ? 0 : 1);
      case 'and':
      case 'min':
        return this.is(Math.min(a, c), Math.min(b, d));
      case 'or':
      case 'max':
        return this.is(Math.max(a, c), Math.max(b, d));
      case 'divide':
      case 'floorDivide': {
        if (c <= 0 && d >= 0) return this.is(-Infinity, Infinity);
        const round = operator === 'divide' ? Math.trunc : Math.floor;
        // A negative number over an open end is just below zero, not zero.
        const slack = operator === 'floorDivide' && a < 0 && d === Infinity ? -1 : Infinity;
        this.spans(round(a / c), round(a / d), round(b / c), round(b / d));
        return this.is(Math.min(this.low, slack), this.high);
      }
      case 'remainder': {
        if (c <= 0 && d >= 0) return this.is(-Infinity, Infinity);
        if (c === d && Math.trunc(a / c) === Math.trunc(b / c) && b - a < EXACT) return this.is(a % c, b % c);
        const largest = Math.max(-c, d) - 1;
        return this.is(Math.min(0, Math.max(a, -largest)), Math.max(0, Math.min(b, largest)));
      }
      default:
        return this.rangeOfBits(operator, a, b, c, d);
    }
  }

  private rangeOfBits(operator: 'bitAnd' | 'bitOr' | 'bitXor', a: number, b: number, c: number, d: number): true {
    if (a === b && c === d) {
      const [x, y] = [BigInt(a), BigInt(c)];
      const value = Number(operator === 'bitAnd' ? x & y : operator === 'bitOr' ? x | y : x ^ y);
      return this.is(value, value);
    }
    if (operator === 'bitAnd' && (a >= 0 || c >= 0))
      return this.is(0, Math.min(a >= 0 ? b : Infinity, c >= 0 ? d : Infinity));
    if (a < 0 || c < 0) return this.is(-Infinity, Infinity);
    return this.is(operator === 'bitOr' ? Math.max(a, c) : 0, Math.min(b + d, powerAbove(Math.max(b, d)) - 1));
  }

  private narrowOperands(place: number): boolean {
    const { least, most } = this;
    const [term, low, high] = [this.terms[place]!, least[place]!, most[place]!];
    const [x, y] = [term[1], term[2] ?? 0];
    const [a, b, c, d] = [least[x]!, most[x]!, least[y]!, most[y]!];
    switch (term[0]) {
      case 'not':
        return this.narrow(x, 1 - high, 1 - low);
      case 'and':
      case 'min':
        return this.narrow(x, low, c > high ? high : Infinity) && this.narrow(y, low, a > high ? high : Infinity);
      case 'or':
      case 'max':
        return this.narrow(x, d < low ? low : -Infinity, high) && this.narrow(y, b < low ? low : -Infinity, high);
      case 'less':
        if (low === 1) return this.narrow(x, -Infinity, d - 1) && this.narrow(y, a + 1, Infinity);
        return high === 1 || (this.narrow(x, c, Infinity) && this.narrow(y, -Infinity, b));
      case 'equal':
        if (low === 1) return this.narrow(x, c, d) && this.narrow(y, a, b);
        return high === 1 || c !== d || this.narrow(x, a === c ? a + 1 : a, b === c ? b - 1 : b);
      case 'add':
        return this.narrow(x, low - d, high - c) && this.narrow(y, low - b, high - a);
      case 'subtract':
        return this.narrow(x, low + c, high + d) && this.narrow(y, a - high, b - low);
      case 'multiply':
        if (c === d && c > 0) return this.narrow(x, Math.ceil(low / c), Math.floor(high / c));
        return a !== b || a <= 0 || this.narrow(y, Math.ceil(low / a), Math.floor(high / a));
      case 'within':
        return a < term[2] || b > term[3] || this.narrow(x, low, high);
      case 'wrap': {
        // Only if no value that went round can be among those that are left.
        const span = term[3] - term[2] + 1;
        return (a < term[2] && a + span <= high) || (b > term[3] && b - span >= low) || this.narrow(x, low, high);
      }
      default:
        return true;
    }
  }
}
