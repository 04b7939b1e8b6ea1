import { operandsOf, type Term } from '../../source/analysis/indexes/Term';

/**
 * Integers above this are not exact as JavaScript numbers, so a range that goes further becomes infinite on that side.
 */
const EXACT_LIMIT = 2 ** 53;

/** The smallest power of two that is greater than `value`. */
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

/** Multiplies two bounds. Zero times infinity is zero here, not NaN. */
const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);

/**
 * A term as an object with the same fields for every kind, which is several times faster to evaluate than the tuples.
 */
interface Step {
  readonly kind: Term[0];
  /** The places of up to three operands. */
  readonly x: number;
  readonly y: number;
  readonly z: number;
  /** The term's constant bounds, if it has any. A `turns` term has only one, stored in both. */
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
 * Interval arithmetic over a kernel's terms: the least and the greatest value of each term over a set of work-items and
 * loop iterations. For a single work-item and iteration, a range of one value is exact. The caller sets the ranges of
 * the leaves: constants, arguments, sizes and ids.
 */
export class TermRanges {
  readonly least: Float64Array;
  readonly most: Float64Array;
  private readonly steps: readonly Step[];
  /** For each term, the `round` in which it was last narrowed. Only terms narrowed in this round need propagating. */
  private readonly narrowedIn: Float64Array;
  /** Counts the calls of `assume`. */
  private round = 0;
  /** The result of `rangeOf`, kept in fields because returning a pair would allocate. */
  private low = 0;
  private high = 0;

  constructor(terms: readonly Term[]) {
    this.steps = terms.map(stepOf);
    this.narrowedIn = new Float64Array(terms.length);
    this.least = new Float64Array(terms.length);
    this.most = new Float64Array(terms.length);
  }

  set(place: number, least: number, most: number): void {
    this.least[place] = least <= -EXACT_LIMIT ? -Infinity : least < EXACT_LIMIT ? least : EXACT_LIMIT;
    this.most[place] = most >= EXACT_LIMIT ? Infinity : most > -EXACT_LIMIT ? most : -EXACT_LIMIT;
  }

  /**
   * Computes the ranges of `places` from their operands, starting at `places[at]` and stopping before the term `end`.
   * Returns the position in `places` to resume from.
   */
  compute(places: readonly number[], at: number, end: number): number {
    for (; at < places.length && places[at]! < end; at++) {
      const place = places[at]!;
      if (this.rangeOf(this.steps[place]!)) this.set(place, this.low, this.high);
    }
    return at;
  }

  /**
   * After `compute`, narrows the ranges to the values for which `condition` can be true. `conditionPlaces` are the
   * terms that the condition depends on. Returns false if the condition is never true.
   */
  assume(places: readonly number[], condition: number, conditionPlaces = places): boolean {
    if (this.least[condition] === 1) return true;
    const { narrowedIn } = this;
    const round = ++this.round;
    if (!this.narrow(condition, 1, 1)) return false;
    // Propagate backwards from the condition to its operands, then forwards to the terms that use those.
    for (let at = conditionPlaces.length - 1; at >= 0; at--)
      if (narrowedIn[conditionPlaces[at]!] === round && !this.narrowOperands(conditionPlaces[at]!)) return false;
    for (let at = 0; at < places.length; at++) {
      const place = places[at]!;
      const step = this.steps[place]!;
      if (narrowedIn[step.x] !== round && narrowedIn[step.y] !== round && narrowedIn[step.z] !== round) continue;
      if (this.rangeOf(step) && !this.narrow(place, this.low, this.high)) return false;
    }
    return true;
  }

  /**
   * Intersects a term's range with `low` to `high`. If the result would be empty, returns false and leaves the range
   * alone, because constants and sizes are not set again before the next evaluation.
   */
  private narrow(place: number, low: number, high: number): boolean {
    const { least, most } = this;
    if (low > high || low > most[place]! || high < least[place]!) return false;
    // Ignore a bound that is inexact, or NaN from subtracting two infinities.
    if (low > least[place]! && low > -EXACT_LIMIT) {
      least[place] = low < EXACT_LIMIT ? low : EXACT_LIMIT;
      this.narrowedIn[place] = this.round;
    }
    if (high < most[place]! && high < EXACT_LIMIT) {
      most[place] = high > -EXACT_LIMIT ? high : -EXACT_LIMIT;
      this.narrowedIn[place] = this.round;
    }
    return true;
  }

  /** Stores the result of `rangeOf`. Returns true so that a case can end with one statement. */
  private setResult(low: number, high: number): true {
    this.low = Number.isNaN(low) ? -Infinity : low;
    this.high = Number.isNaN(high) ? Infinity : high;
    return true;
  }

  private setResultSpanning(a: number, b: number, c: number, d: number): true {
    return this.setResult(Math.min(a, b, c, d), Math.max(a, b, c, d));
  }

  /**
   * Puts the term's range in `low` and `high`. Returns false for a leaf, whose range the caller sets. The first operand
   * ranges from `a` to `b`, and the second from `c` to `d`.
   */
  private rangeOf(step: Step): boolean {
    const { least, most } = this;
    const a = least[step.x]!;
    const b = most[step.x]!;
    const c = least[step.y]!;
    const d = most[step.y]!;
    switch (step.kind) {
      case 'multiply':
        if (a >= 0 && c >= 0) return this.setResult(a * c, times(b, d));
        return this.rangeOfUncommon(step, a, b, c, d);
      case 'wrap':
      case 'within':
        return a >= step.from && b <= step.to ? this.setResult(a, b) : this.rangeOfUncommon(step, a, b, c, d);
      case 'not':
        return this.setResult(1 - b, 1 - a);
      case 'add':
        return this.setResult(a + c, b + d);
      case 'subtract':
        return this.setResult(a - d, b - c);
      case 'less':
        return this.setResult(b < c ? 1 : 0, a >= d ? 0 : 1);
      case 'equal':
        return this.setResult(a === b && c === d && a === c ? 1 : 0, b < c || d < a ? 0 : 1);
      case 'and':
      case 'min':
        return this.setResult(Math.min(a, c), Math.min(b, d));
      case 'or':
      case 'max':
        return this.setResult(Math.max(a, c), Math.max(b, d));
      case 'unknown':
        return this.setResult(step.from, step.to);
      default:
        return this.rangeOfUncommon(step, a, b, c, d);
    }
  }

  /** The less common cases of `rangeOf`, with the same `a` to `d`. */
  private rangeOfUncommon(
    { kind: operator, y, z, from, to }: Step,
    a: number,
    b: number,
    c: number,
    d: number,
  ): boolean {
    const { least, most } = this;
    switch (operator) {
      case 'multiply':
        return this.setResultSpanning(times(a, c), times(a, d), times(b, c), times(b, d));
      case 'twoTo':
        return this.setResult(2 ** a, 2 ** b);
      case 'doublings':
        if (a >= d) return this.setResult(0, 0);
        return a <= 0 ? this.setResult(0, Infinity) : this.setResult(doublings(b, c), doublings(a, d));
      case 'choose': {
        const first = b === 0 ? z : y;
        const second = a === 1 ? y : z;
        return this.setResult(Math.min(least[first]!, least[second]!), Math.max(most[first]!, most[second]!));
      }
      case 'within':
        return this.setResult(from, to);
      case 'wrap': {
        const span = to - from + 1;
        // 2^64 is far beyond the exact integers, so the only 64-bit wrap-around handled is from just below zero.
        if (span > EXACT_LIMIT && from === 0 && b < 0 && a > -EXACT_LIMIT) return this.setResult(EXACT_LIMIT, Infinity);
        const wraps = Math.floor((a - from) / span);
        const staysContiguous =
          span < EXACT_LIMIT && b < EXACT_LIMIT / 2 && a > -EXACT_LIMIT / 2 && wraps === Math.floor((b - from) / span);
        return staysContiguous ? this.setResult(a - wraps * span, b - wraps * span) : this.setResult(from, to);
      }
      case 'turns': {
        const greatestEnd = most[z]!;
        if (a >= greatestEnd) return this.setResult(0, 0);
        if (c <= 0 || !(greatestEnd - 1 + d <= to) || greatestEnd - a >= EXACT_LIMIT)
          return this.setResult(0, Infinity);
        return this.setResult(Math.max(0, Math.ceil((least[z]! - b) / d) || 0), Math.ceil((greatestEnd - a) / c));
      }
      case 'divide':
      case 'floorDivide': {
        if (c <= 0 && d >= 0) return this.setResult(-Infinity, Infinity);
        const round = operator === 'divide' ? Math.trunc : Math.floor;
        // A negative number divided by an unbounded one is just below zero, so its floor is -1, not 0.
        const lowCap = operator === 'floorDivide' && a < 0 && d === Infinity ? -1 : Infinity;
        this.setResultSpanning(round(a / c), round(a / d), round(b / c), round(b / d));
        return this.setResult(Math.min(this.low, lowCap), this.high);
      }
      case 'remainder': {
        if (c <= 0 && d >= 0) return this.setResult(-Infinity, Infinity);
        if (c === d && Math.trunc(a / c) === Math.trunc(b / c) && b - a < EXACT_LIMIT)
          return this.setResult(a % c, b % c);
        const largest = Math.max(-c, d) - 1;
        return this.setResult(Math.min(0, Math.max(a, -largest)), Math.max(0, Math.min(b, largest)));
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
      return this.setResult(value, value);
    }
    if (operator === 'bitAnd' && (a >= 0 || c >= 0))
      return this.setResult(0, Math.min(a >= 0 ? b : Infinity, c >= 0 ? d : Infinity));
    if (a < 0 || c < 0) return this.setResult(-Infinity, Infinity);
    return this.setResult(operator === 'bitOr' ? Math.max(a, c) : 0, Math.min(b + d, powerAbove(Math.max(b, d)) - 1));
  }

  /** Narrows a term's operands to the values that can produce its range. Returns false if there are none. */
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
        // Narrow the operand only if no wrapped-around value can lie in the narrowed range.
        const span = to - from + 1;
        return (a < from && a + span <= high) || (b > to && b - span >= low) || this.narrow(x, low, high);
      }
      default:
        return true;
    }
  }
}
