import { nested, Unreadable } from '../text/Unreadable';
import { applyOperator, integerConstant, isTest, PRECEDENCE } from './constants';
import type { Token } from './tokenize';

interface Value {
  readonly bits: bigint;
  readonly isUnsigned: boolean;
}

/**
 * Whether the expression of an `#if` holds, once its macros are expanded. `valueOf` gives each name that is left, and
 * `width` is the bits of the compiler's widest integer.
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
  const take = (text: string): boolean => tokens[next]?.text === text && ++next > 0;

  const operand = (isLive: boolean): Value => {
    const { text, kind } = tokens[next++] ?? fail();
    if (kind === 'name') return fit(valueOf(text), false);
    if (text === '(') {
      const inner = nested(() => conditional(isLive));
      return take(')') ? inner : fail();
    }
    if (kind !== 'mark') {
      const { value } = integerConstant(text) ?? fail();
      return fit(value, (kind === 'number' && /u/i.test(text)) || value >= 2n ** BigInt(width - 1));
    }
    const { bits, isUnsigned } = nested(() => operand(isLive));
    if (text === '!') return fit(BigInt(bits === 0n), false);
    return fit(text === '-' ? -bits : text === '~' ? ~bits : text === '+' ? bits : fail(), isUnsigned);
  };

  const binary = (least: number, isLive: boolean): Value => {
    let left = operand(isLive);
    for (;;) {
      const operator = tokens[next]?.text ?? '';
      const level = PRECEDENCE.get(operator) ?? 0;
      if (level < least) return left;
      next++;
      const isDecided = operator === (left.bits === 0n ? '&&' : '||');
      const right = nested(() => binary(level + 1, isLive && !isDecided));
      const isUnsigned = left.isUnsigned || (right.isUnsigned && operator !== '<<' && operator !== '>>');
      const result = applyOperator(operator, fit(left.bits, isUnsigned).bits, fit(right.bits, isUnsigned).bits);
      left = fit(result ?? (isLive ? fail() : 0n), isUnsigned && !isTest(operator));
    }
  };

  const conditional = (isLive: boolean): Value => {
    const test = binary(1, isLive);
    if (!take('?')) return test;
    const first = nested(() => conditional(isLive && test.bits !== 0n));
    const second = take(':') ? nested(() => conditional(isLive && test.bits === 0n)) : fail();
    return fit((test.bits ? first : second).bits, first.isUnsigned || second.isUnsigned);
  };

  const { bits } = conditional(true);
  return next === tokens.length ? bits !== 0n : fail();
}
