import { operandsOf, type Term } from '../../source/analysis/indexes/Term';

/** Past this a number is not exact, so a range that reaches further is left open on that side. */
const EXACT = 2 ** 53;

function powerAbove(value: number): number {
  let power = 1;
  while (power <= value && power < Infinity) power *= 2;
  return power;
}

/** How often `value`, which is positive, must be doubled to reach `end`. */
function doublings(value: number, end: number): number {
  if (end === Infinity && value < end) return Infinity;
  let count = 0;
  for (; value < end; value *= 2) count++;
  return count;
}

/** Zero times an open end is zero. */
const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);

/** A term in one shape for all kinds, which is several times quicker to work through. */
interface Step {
  readonly kind: Term[0];
  /** Its operands, and after them the numbers that it holds. */
  readonly x: number;
  readonly y: number;
  readonly z: number;
  readonly from: number;
  readonly to: number;
}

function stepOf(term: Term): Step {
  const operands = operandsOf(term);
  const [x = 0, y = 0, z = 0] = operands;
  const [from = 0, to = from] = term.slice(1 + operands.length) as number[];
  return { kind: term[0], x, y, z, from, to };
}

/**
 * The least and the most that each term can be, over a box of work-items and loop turns. Over a box of one point, a range of one
 * value is exact. `least` and `most` of the leaves are the caller's to set.
 */
export class TermRanges {
  readonly least: Float64Array;
  readonly most: Float64Array;
  private readonly steps: readonly Step[];
  /** For each term, the last `assume` that narrowed it. Only those pass anything on. */
  private readonly narrowedIn: Float64Array;
  private round = 0;
  private low = 0;
  private high = 0;

  constructor(terms: readonly Term[]) {
    this.steps = terms.map(stepOf);
    this.narrowedIn = new Float64Array(terms.length);
    this.least = new Float64Array(terms.length);
    this.most = new Float64Array(terms.length);
  }

  set(place: number, least: number, most: number): void {
    this.least[place] = least <= -EXACT ? -Infinity : least < EXACT ? least : EXACT;
    this.most[place] = most >= EXACT ? Infinity : most > -EXACT ? most : -EXACT;
  }

  /** Works out `places` from their operands, from the position `at` until the term `end`. Gives where it stopped. */
  compute(places: readonly number[], at: number, end: number): number {
    for (; at < places.length && places[at]! < end; at++) {
      const place = places[at]!;
      if (this.rangeOf(this.steps[place]!)) this.set(place, this.low, this.high);
    }
    return at;
  }

  /** After `compute`, keeps only the values with which `condition`, made of `deciding`, holds. False if there are none. */
  assume(places: readonly number[], condition: number, deciding = places): boolean {
    if (this.least[condition] === 1) return true;
    const { narrowedIn } = this;
    const round = ++this.round;
    if (!this.narrow(condition, 1, 1)) return false;
    for (let at = deciding.length - 1; at >= 0; at--)
      if (narrowedIn[deciding[at]!] === round && !this.narrowOperands(deciding[at]!)) return false;
    for (let at = 0; at < places.length; at++) {
      const place = places[at]!;
      const step = this.steps[place]!;
      if (narrowedIn[step.x] !== round && narrowedIn[step.y] !== round && narrowedIn[step.z] !== round) continue;
      if (this.rangeOf(step) && !this.narrow(place, this.low, this.high)) return false;
    }
    return true;
  }

  /** It leaves no empty range behind, because constants and sizes are not set again for the next question. */
  private narrow(place: number, low: number, high: number): boolean {
    const { least, most } = this;
    if (low > high || low > most[place]! || high < least[place]!) return false;
    // A bound that is not exact, or is NaN from two open ends, narrows nothing.
    if (low > least[place]! && low > -EXACT) {
      least[place] = low < EXACT ? low : EXACT;
      this.narrowedIn[place] = this.round;
    }
    if (high < most[place]! && high < EXACT) {
      most[place] = high > -EXACT ? high : -EXACT;
      this.narrowedIn[place] = this.round;
    }
    return true;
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
  private rangeOf(step: Step): boolean {
    const { least, most } = this;
    const a = least[step.x]!;
    const b = most[step.x]!;
    const c = least[step.y]!;
    const d = most[step.y]!;
    switch (step.kind) {
      case 'multiply':
        if (a >= 0 && c >= 0) return this.is(a * c, times(b, d));
        return this.rangeOfRarer(step, a, b, c, d);
      case 'wrap':
      case 'within':
        return a >= step.from && b <= step.to ? this.is(a, b) : this.rangeOfRarer(step, a, b, c, d);
      case 'not':
        return this.is(1 - b, 1 - a);
      case 'add':
        return this.is(a + c, b + d);
      case 'subtract':
        return this.is(a - d, b - c);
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
      case 'unknown':
        return this.is(step.from, step.to);
      default:
        return this.rangeOfRarer(step, a, b, c, d);
    }
  }

  /** The first two operands lie from `a` to `b` and from `c` to `d`. */
  private rangeOfRarer({ kind: operator, y, z, from, to }: Step, a: number, b: number, c: number, d: number): boolean {
    const { least, most } = this;
    switch (operator) {
      case 'multiply':
        return this.spans(times(a, c), times(a, d), times(b, c), times(b, d));
      case 'twoTo':
        return this.is(2 ** a, 2 ** b);
      case 'doublings':
        if (a >= d) return this.is(0, 0);
        return a <= 0 ? this.is(0, Infinity) : this.is(doublings(b, c), doublings(a, d));
      case 'choose': {
        const first = b === 0 ? z : y;
        const second = a === 1 ? y : z;
        return this.is(Math.min(least[first]!, least[second]!), Math.max(most[first]!, most[second]!));
      }
      case 'within':
        return this.is(from, to);
      case 'wrap': {
        const span = to - from + 1;
        // 2^64 is far past what is exact, so a 64-bit value goes round only from just below zero.
        if (span > EXACT && from === 0 && b < 0 && a > -EXACT) return this.is(EXACT, Infinity);
        const turn = Math.floor((a - from) / span);
        const staysWhole = span < EXACT && b < EXACT / 2 && a > -EXACT / 2 && turn === Math.floor((b - from) / span);
        return staysWhole ? this.is(a - turn * span, b - turn * span) : this.is(from, to);
      }
      case 'turns': {
        const lateEnd = most[z]!;
        if (a >= lateEnd) return this.is(0, 0);
        if (c <= 0 || !(lateEnd - 1 + d <= to) || lateEnd - a >= EXACT) return this.is(0, Infinity);
        return this.is(Math.max(0, Math.ceil((least[z]! - b) / d) || 0), Math.ceil((lateEnd - a) / c));
      }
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
      case 'bitAnd':
      case 'bitOr':
      case 'bitXor':
        return this.rangeOfBits(operator, a, b, c, d);
      default:
        return false;
    }
  }

  private rangeOfBits(operator: Term[0], a: number, b: number, c: number, d: number): true {
    if (a === b && c === d) {
      const x = BigInt(a);
      const y = BigInt(c);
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
    const { kind, x, y, from, to } = this.steps[place]!;
    const low = least[place]!;
    const high = most[place]!;
    const a = least[x]!;
    const b = most[x]!;
    const c = least[y]!;
    const d = most[y]!;
    switch (kind) {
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
        return a < from || b > to || this.narrow(x, low, high);
      case 'wrap': {
        // Only if no value that went round can be among those that are left.
        const span = to - from + 1;
        return (a < from && a + span <= high) || (b > to && b - span >= low) || this.narrow(x, low, high);
      }
      default:
        return true;
    }
  }
}
