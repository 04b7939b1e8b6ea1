// C's integer operations as terms, with their overflow.
//
// A 64-bit value is kept as any integer that equals it modulo 2^64, and is wrapped only where its magnitude matters, as
// in a comparison or a division. So for a `size_t i` of 0, `x[i - 1]` has the index -1 rather than 2^64 - 1, which is
// also where that address really lies.

import type { Scalar } from '../../../layout/types';
import type { BinaryOperator } from './Term';
import { limitsOf, type TermList } from './TermList';

/** The operators that give the same result, modulo 2^64, whether or not their operands are wrapped first. */
const MODULAR_OPERATORS: Record<string, BinaryOperator> = { '+': 'add', '-': 'subtract', '*': 'multiply' };
const DIVISION_AND_BIT_OPERATORS: Record<string, BinaryOperator> = {
  '/': 'divide',
  '%': 'remainder',
  '&': 'bitAnd',
  '|': 'bitOr',
  '^': 'bitXor',
};

export class Arithmetic {
  constructor(private readonly termList: TermList) {}

  unknown(scalar: Scalar): number {
    return this.termList.unknown(limitsOf(scalar));
  }

  /** The true value of `term`: a 64-bit value wrapped into its type's range. Narrower values are always in range. */
  normalized(term: number, scalar: Scalar): number {
    return scalar.size === 8 ? this.termList.fit('wrap', term, limitsOf(scalar)) : term;
  }

  converted(term: number, from: Scalar, to: Scalar): number {
    const [least, most] = limitsOf(from);
    const [newLeast, newMost] = limitsOf(to);
    return to.size === 8 || (newLeast <= least && most <= newMost)
      ? term
      : this.termList.fit('wrap', term, limitsOf(to));
  }

  /** Both operands have the type `scalar`, except that a shift's count may have any. */
  apply(operator: string, a: number, b: number, scalar: Scalar): number {
    const { termList } = this;
    if (operator in MODULAR_OPERATORS)
      return this.withOverflow(termList.apply(MODULAR_OPERATORS[operator]!, a, b), scalar);
    if (operator === '<<') return this.withOverflow(termList.apply('multiply', a, this.shiftFactor(b, scalar)), scalar);
    const x = this.normalized(a, scalar);
    if (operator === '>>') return termList.apply('floorDivide', x, this.shiftFactor(b, scalar));
    const y = this.normalized(b, scalar);
    if (operator in DIVISION_AND_BIT_OPERATORS)
      return termList.fit('within', termList.apply(DIVISION_AND_BIT_OPERATORS[operator]!, x, y), limitsOf(scalar));
    if (operator === 'min' || operator === 'max') return termList.apply(operator, x, y);
    // Every comparison is `equal` or `less`, with its operands swapped or its result negated.
    const [left, right] = operator === '>' || operator === '<=' ? [y, x] : [x, y];
    const test = termList.apply(operator === '==' || operator === '!=' ? 'equal' : 'less', left, right);
    const isNegated = operator === '!=' || operator === '<=' || operator === '>=';
    return isNegated ? termList.not(test) : test;
  }

  /** An unsigned result wraps. A signed one that overflows could be anything. */
  private withOverflow(term: number, scalar: Scalar): number {
    return scalar.size === 8
      ? term
      : this.termList.fit(scalar.kind === 'signed' ? 'within' : 'wrap', term, limitsOf(scalar));
  }

  /** 2 to the power of a shift count, which OpenCL takes modulo the type's width in bits. */
  private shiftFactor(count: number, { size }: Scalar): number {
    const { termList } = this;
    const known = termList.constantOf(count);
    if (known !== undefined) return termList.constant(2 ** (known & (8 * size - 1)));
    return termList.make(['twoTo', termList.fit('wrap', count, [0, 8 * size - 1])]);
  }
}
