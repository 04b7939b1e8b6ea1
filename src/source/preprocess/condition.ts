// Evaluates the integer expression of an #if, by recursive descent.

import { nested, Unreadable } from '../text/Unreadable';
import { applyOperator, integerConstant, isBooleanOperator, PRECEDENCE } from './constants';
import type { Token } from './tokenize';

interface Value {
  readonly bits: bigint;
  readonly isUnsigned: boolean;
}

/**
 * Whether the expression of an `#if` is true. Macros must be expanded already. `valueOf` gives the value of each name
 * that remains, and `width` is the number of bits in the compiler's widest integer.
 */
export function conditionHolds(tokens: readonly Token[], valueOf: (name: string) => bigint, width: number): boolean {
  const fit = (bits: bigint, isUnsigned: boolean): Value => ({
    bits: isUnsigned ? BigInt.asUintN(width, bits) : BigInt.asIntN(width, bits),
    isUnsigned,
  });
  let next = 0;
  const fail = (): never => {
    throw new Unreadable('has an #if that cannot be read');
  };
  const take = (text: string): boolean => {
    if (tokens[next]?.text !== text) return false;
    next++;
    return true;
  };

  // `isEvaluated` is false in an operand that `&&`, `||` or `?:` skips, where dividing by zero is not an error.
  const operand = (isEvaluated: boolean): Value => {
    const { text, kind } = tokens[next++] ?? fail();
    if (kind === 'name') return fit(valueOf(text), false);
    if (text === '(') {
      const inner = nested(() => conditional(isEvaluated));
      return take(')') ? inner : fail();
    }
    if (kind !== 'mark') {
      const { value } = integerConstant(text) ?? fail();
      return fit(value, (kind === 'number' && /u/i.test(text)) || value >= 2n ** BigInt(width - 1));
    }
    const { bits, isUnsigned } = nested(() => operand(isEvaluated));
    if (text === '!') return fit(BigInt(bits === 0n), false);
    if (text === '-') return fit(-bits, isUnsigned);
    if (text === '~') return fit(~bits, isUnsigned);
    return text === '+' ? fit(bits, isUnsigned) : fail();
  };

  const binary = (minPrecedence: number, isEvaluated: boolean): Value => {
    let left = operand(isEvaluated);
    for (;;) {
      const operator = tokens[next]?.text ?? '';
      const precedence = PRECEDENCE.get(operator) ?? 0;
      if (precedence < minPrecedence) return left;
      next++;
      const shortCircuits = operator === (left.bits === 0n ? '&&' : '||');
      const right = nested(() => binary(precedence + 1, isEvaluated && !shortCircuits));
      const isUnsigned = left.isUnsigned || (right.isUnsigned && operator !== '<<' && operator !== '>>');
      const result = applyOperator(operator, fit(left.bits, isUnsigned).bits, fit(right.bits, isUnsigned).bits);
      left = fit(result ?? (isEvaluated ? fail() : 0n), isUnsigned && !isBooleanOperator(operator));
    }
  };

  const conditional = (isEvaluated: boolean): Value => {
    const test = binary(1, isEvaluated);
    if (!take('?')) return test;
    const first = nested(() => conditional(isEvaluated && test.bits !== 0n));
    const second = take(':') ? nested(() => conditional(isEvaluated && test.bits === 0n)) : fail();
    return fit((test.bits ? first : second).bits, first.isUnsigned || second.isUnsigned);
  };

  const { bits } = conditional(true);
  return next === tokens.length ? bits !== 0n : fail();
}
