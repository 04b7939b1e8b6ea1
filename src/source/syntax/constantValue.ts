// Evaluates integer constant expressions, such as an array's length or a `case` label.

import { applyOperator } from '../preprocess/constants';
import { nested } from '../text/Unreadable';
import { commonType, type CType, integerOf, sizeOf } from './CType';
import type { Expression } from './tree';

/** Converts `value` to an integer type as C does, by wrapping around. Undefined for any other type. */
function wrapTo(type: CType, value: bigint | undefined): bigint | undefined {
  const scalar = integerOf(type);
  if (!scalar || value === undefined) return undefined;
  if (type.kind === 'numeric' && type.isBool) return BigInt(value !== 0n);
  return scalar.kind === 'signed' ? BigInt.asIntN(scalar.size * 8, value) : BigInt.asUintN(scalar.size * 8, value);
}

function exactValue(expression: Expression): bigint | undefined {
  switch (expression.kind) {
    case 'integer':
      return expression.value;
    case 'variable':
      return expression.variable.constant;
    case 'cast':
      return constantValue(expression.operand);
    case 'unary': {
      const value = constantValue(expression.operand);
      return value === undefined
        ? value
        : { '-': -value, '~': ~value, '+': value, '!': BigInt(!value) }[expression.operator];
    }
    case 'choice': {
      const test = constantValue(expression.test);
      return test === undefined ? test : constantValue(test ? expression.left : expression.right);
    }
    case 'binary': {
      const { operator, left, right } = expression;
      const isShift = operator === '<<' || operator === '>>';
      const type = isShift ? expression.type : commonType(left.type, right.type);
      const [a, b] = [wrapTo(type, constantValue(left)), wrapTo(type, constantValue(right))];
      if (a === undefined || b === undefined || operator === ',') return undefined;
      return isShift && b >= 8 * sizeOf(type)! ? undefined : applyOperator(operator, a, b);
    }
    default:
      return undefined;
  }
}

/** The value of an integer expression that is made of constants alone, as `type`. */
export function constantValue(expression: Expression, type = expression.type): bigint | undefined {
  const exact = nested(() => exactValue(expression));
  return wrapTo(type, wrapTo(expression.type, exact));
}
