import type { Scalar } from '../../../layout/types';
import type { BinaryOperator } from './Term';
import { limitsOf, type TermList } from './TermList';

const RING: Record<string, BinaryOperator> = { '+': 'add', '-': 'subtract', '*': 'multiply' };
const OTHERS: Record<string, BinaryOperator> = {
  '/': 'divide',
  '%': 'remainder',
  '&': 'bitAnd',
  '|': 'bitOr',
  '^': 'bitXor',
};

/**
 * C's integer operations, as terms. A 64-bit value is kept as any number that equals it modulo 2^64, and is wrapped only where
 * its size matters. So `x[i - 1]` has the index -1 for a `size_t` of 0, which is also where that address lies.
 */
export class Arithmetic {
  constructor(private readonly list: TermList) {}

  unknown(scalar: Scalar): number {
    return this.list.unknown(limitsOf(scalar));
  }

  /** The value itself, in its type's range. */
  settled(term: number, scalar: Scalar): number {
    return scalar.size === 8 ? this.list.fit('wrap', term, limitsOf(scalar)) : term;
  }

  converted(term: number, from: Scalar, to: Scalar): number {
    const [[least, most], [newLeast, newMost]] = [limitsOf(from), limitsOf(to)];
    return to.size === 8 || (newLeast <= least && most <= newMost) ? term : this.list.fit('wrap', term, limitsOf(to));
  }

  /** Both operands have the type `scalar`, except that a shift's count may have any. */
  apply(operator: string, a: number, b: number, scalar: Scalar): number {
    const { list } = this;
    if (operator in RING) return this.result(list.apply(RING[operator]!, a, b), scalar);
    if (operator === '<<') return this.result(list.apply('multiply', a, this.twoTo(b, scalar)), scalar);
    const x = this.settled(a, scalar);
    if (operator === '>>') return list.apply('floorDivide', x, this.twoTo(b, scalar));
    const y = this.settled(b, scalar);
    if (operator in OTHERS) return list.fit('within', list.apply(OTHERS[operator]!, x, y), limitsOf(scalar));
    if (operator === 'min' || operator === 'max') return list.apply(operator, x, y);
    const [left, right] = operator === '>' || operator === '<=' ? [y, x] : [x, y];
    const test = list.apply(operator === '==' || operator === '!=' ? 'equal' : 'less', left, right);
    return operator.length === 2 && operator !== '==' ? list.not(test) : test;
  }

  /** An unsigned result wraps. A signed one that overflows could be anything. */
  private result(term: number, scalar: Scalar): number {
    return scalar.size === 8
      ? term
      : this.list.fit(scalar.kind === 'signed' ? 'within' : 'wrap', term, limitsOf(scalar));
  }

  /** OpenCL takes a shift's count modulo the width. */
  private twoTo(count: number, { size }: Scalar): number {
    const { list } = this;
    const known = list.constantOf(count);
    if (known !== undefined) return list.constant(2 ** (known & (8 * size - 1)));
    return list.make(['twoTo', list.fit('wrap', count, [0, 8 * size - 1])]);
  }
}
