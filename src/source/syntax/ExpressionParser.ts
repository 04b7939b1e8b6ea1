// Parses expressions by precedence climbing, and gives each one its type. Where the type depends on something that the
// front end does not model, such as an overload, it is `UNKNOWN_TYPE`.

import { NUMERIC_TYPES } from '../../layout/types';
import { integerConstant, isBooleanOperator, PRECEDENCE } from '../preprocess/constants';
import { nested } from '../text/Unreadable';
import { builtInConstant, builtInResult } from './builtIns';
import {
  commonType,
  type CType,
  findField,
  INT,
  integerOf,
  integerType,
  numericType,
  pointeeOf,
  promoted,
  qualified,
  sizeOf,
  UNKNOWN_TYPE,
  VOID,
} from './CType';
import type { Cursor } from './Cursor';
import { type Expression, type ExpressionForm, rootVariable, type Statement } from './tree';
import { TypeParser } from './TypeParser';

const ASSIGNMENT_OPERATORS = new Set(['=', '<<=', '>>=', '-=', '+=', '*=', '/=', '%=', '&=', '|=', '^=']);
const PREFIX_OPERATORS = new Set(['++', '--', '-', '+', '!', '~', '*', '&']);

/** The lanes that a swizzle such as `xy`, `s01` or `hi` selects from a vector of `width` lanes. */
function lanesOf(selector: string, width: number): number[] | undefined {
  const half = Array.from({ length: Math.ceil(width / 2) }, (_, lane) => lane);
  if (selector === 'lo' || selector === 'hi') return half.map((lane) => lane + (selector === 'hi' ? half.length : 0));
  if (selector === 'even' || selector === 'odd') return half.map((lane) => 2 * lane + Number(selector === 'odd'));
  if (/^s[\da-f]+$/i.test(selector)) return [...selector.slice(1)].map((digit) => parseInt(digit, 16));
  return /^[xyzwrgba]+$/.test(selector) ? [...selector].map((letter) => 'xyzwrgba'.indexOf(letter) % 4) : undefined;
}

/** An array in an expression stands for a pointer to its first element. */
const decayed = (type: CType): CType => (type.kind === 'array' ? { kind: 'pointer', to: type.of } : type);

function typeOfBinary(operator: string, left: CType, right: CType): CType {
  if (operator === ',') return decayed(right);
  const isLeftPointer = pointeeOf(left);
  const common = commonType(left, right);
  if (isBooleanOperator(operator))
    return isLeftPointer || (common.kind === 'numeric' && common.numeric.width === 1) ? INT : UNKNOWN_TYPE;
  if (isLeftPointer) return pointeeOf(right) ? UNKNOWN_TYPE : decayed(left);
  return operator === '<<' || operator === '>>' ? promoted(left) : common;
}

export class ExpressionParser {
  readonly types: TypeParser;

  /** `block` reads statements in braces, for statement expressions. */
  constructor(
    private readonly cursor: Cursor,
    private readonly block: () => Statement & { kind: 'block' },
    wordBytes: number,
    packsStructs: boolean,
  ) {
    this.types = new TypeParser(cursor, () => this.assignment(), wordBytes, packsStructs);
  }

  expression(): Expression {
    let left = this.assignment();
    while (this.cursor.take(',')) left = this.binaryNode(',', left, this.assignment());
    return left;
  }

  /**
   * Reads an expression, or values in braces. Designators such as `.x =` are skipped, since no analysis needs to know
   * which value goes where.
   */
  initializer(type = UNKNOWN_TYPE): Expression {
    const { cursor } = this;
    const start = cursor.position;
    if (!cursor.take('{')) return this.assignment();
    const items = cursor.list('}', () => {
      const first = cursor.position;
      while (cursor.peek() === '[' || cursor.peek() === '.') {
        if (cursor.take('.')) cursor.next();
        else cursor.skipBrackets();
      }
      if (cursor.position > first) cursor.take('=');
      return nested(() => this.initializer());
    });
    const isScalar = items.length === 1 && (type.kind === 'pointer' || integerOf(type));
    return this.node(start, type, isScalar ? { kind: 'cast', operand: items[0]! } : { kind: 'list', items });
  }

  /** Completes `form` in place as an expression that runs from the token `start` to the cursor. */
  private node(start: number, type: CType, form: ExpressionForm): Expression {
    const node = form as ExpressionForm & { start: number; end: number; type: CType };
    node.start = start;
    node.end = this.cursor.position;
    node.type = type;
    return node;
  }

  private assignment(): Expression {
    const { cursor } = this;
    const left = this.binary(1);
    if (cursor.take('?')) return nested(() => this.choice(left));
    if (!ASSIGNMENT_OPERATORS.has(cursor.peek())) return left;
    const operator = cursor.next().text.slice(0, -1);
    const right = nested(() => this.assignment());
    return this.node(left.start, left.type, { kind: 'assignment', operator, left, right, givesOldValue: false });
  }

  /** Reads the rest of `test ? left : right`, after the `?`. */
  private choice(test: Expression): Expression {
    const left = this.expression();
    this.cursor.expect(':');
    const first = this.binary(1);
    const right = this.cursor.take('?') ? nested(() => this.choice(first)) : first;
    // A null pointer takes the type of the other operand.
    const isNull = left.kind === 'cast' && left.operand.kind === 'integer';
    const other = (isNull ? [right.type, left.type] : [left.type, right.type]).find(
      (type) => pointeeOf(type) ?? type.kind === 'composite',
    );
    return this.node(test.start, other ? decayed(other) : commonType(left.type, right.type), {
      kind: 'choice',
      test,
      left,
      right,
    });
  }

  private binary(minPrecedence: number): Expression {
    let left = this.unary();
    for (;;) {
      const precedence = PRECEDENCE.get(this.cursor.peek()) ?? 0;
      if (precedence < minPrecedence) return left;
      const operator = this.cursor.next().text;
      const right = nested(() => this.binary(precedence + 1));
      left = this.binaryNode(operator, left, right);
    }
  }

  /** A binary expression. `integer + pointer` is swapped, so that the pointer is on the left. */
  private binaryNode(operator: string, first: Expression, second: Expression): Expression {
    const left = operator === '+' && pointeeOf(second.type) ? second : first;
    const right = left === first ? second : first;
    return this.node(first.start, typeOfBinary(operator, left.type, right.type), {
      kind: 'binary',
      operator,
      left,
      right,
    });
  }

  private dereference(start: number, operand: Expression): Expression {
    return this.node(start, pointeeOf(operand.type) ?? this.cursor.fail(), { kind: 'dereference', operand });
  }

  /** `++` or `--`, as `+= 1` or `-= 1`. */
  private increment(start: number, left: Expression, operator: string, givesOldValue: boolean): Expression {
    const right = this.node(start, INT, { kind: 'integer', value: 1n });
    return this.node(start, left.type, { kind: 'assignment', operator: operator[0]!, left, right, givesOldValue });
  }

  private unary(): Expression {
    return nested(() => this.prefixed(), 2);
  }

  private prefixed(): Expression {
    const { cursor, types } = this;
    const start = cursor.position;
    const text = cursor.peek();
    if (cursor.take('__extension__')) return this.unary();
    if (text === '(' && types.startsType(1)) return this.cast();
    if (/^(sizeof|vec_step|_+[aA]lignof_*)$/.test(text)) return this.sizeQuery();
    if (!PREFIX_OPERATORS.has(text)) return this.postfix(this.primary());
    cursor.next();
    const operand = this.unary();
    if (text === '*') return this.dereference(start, operand);
    if (text === '++' || text === '--') return this.increment(start, operand, text, false);
    if (text !== '&') {
      const type = text === '!' ? typeOfBinary('==', operand.type, INT) : promoted(operand.type);
      return this.node(start, type, { kind: 'unary', operator: text, operand });
    }
    const variable = rootVariable(operand);
    if (variable) variable.isAddressTaken = true;
    return this.node(start, { kind: 'pointer', to: operand.type }, { kind: 'address', operand });
  }

  private parenthesizedType(): CType {
    this.cursor.expect('(');
    const type = this.types.typeName();
    this.cursor.expect(')');
    return type;
  }

  private cast(): Expression {
    const { cursor } = this;
    const start = cursor.position;
    const type = this.parenthesizedType();
    if (cursor.peek() === '{') return this.postfix({ ...this.initializer(type), start });
    const isVector = type.kind === 'numeric' && type.numeric.width > 1;
    if (isVector && cursor.peek(1) !== '{' && !this.types.startsType(1) && cursor.take('(')) {
      return this.postfix(this.node(start, type, { kind: 'list', items: cursor.list(')', () => this.assignment()) }));
    }
    const operand = this.unary();
    return this.node(start, type, { kind: 'cast', operand });
  }

  /** `sizeof`, `vec_step` or `alignof`. The operand is not evaluated, so it is left out of the tree. */
  private sizeQuery(): Expression {
    const { cursor, types } = this;
    const start = cursor.position;
    const { text } = cursor.next();
    const type = cursor.peek() === '(' && types.startsType(1) ? this.parenthesizedType() : this.unary().type;
    const size = text === 'sizeof' ? sizeOf(type) : undefined;
    if (size === undefined || !Number.isSafeInteger(size)) return this.node(start, UNKNOWN_TYPE, { kind: 'constant' });
    return this.node(start, integerType(types.wordBytes, true), { kind: 'integer', value: BigInt(size) });
  }

  private primary(): Expression {
    const { cursor } = this;
    const start = cursor.position;
    if (cursor.take('(')) {
      const inner = cursor.peek() === '{' ? this.statementExpression() : this.expression();
      cursor.expect(')');
      return { ...inner, start, end: cursor.position };
    }
    if (cursor.isAtName()) return this.name();
    if (cursor.tokens[start]?.kind === 'mark') cursor.fail();
    const { kind, text } = cursor.next();
    if (kind === 'string') {
      while (cursor.peek().endsWith('"')) cursor.next();
      return this.node(
        start,
        { kind: 'pointer', to: { ...numericType('char'), space: 'constant' } },
        { kind: 'constant' },
      );
    }
    const constant = integerConstant(text);
    if (!constant)
      return this.node(start, /\..*f$/i.test(text) ? numericType('float') : UNKNOWN_TYPE, { kind: 'constant' });
    return this.node(start, integerType(constant.isLong ? 8 : 4, constant.isUnsigned), {
      kind: 'integer',
      value: constant.value,
    });
  }

  private statementExpression(): Expression {
    const start = this.cursor.position;
    const { items } = this.block();
    // The value is that of the last statement that is not empty.
    const lastIndex = items.findLastIndex((item) => item.kind !== 'block' || item.items.length > 0);
    const last = items[lastIndex];
    const result = last?.kind === 'expression' ? last.value : undefined;
    const body: Statement = { kind: 'block', items: result ? items.slice(0, lastIndex) : items };
    return this.node(start, decayed(result?.type ?? VOID), { kind: 'statements', body, result });
  }

  private name(): Expression {
    const { cursor } = this;
    const start = cursor.position;
    const name = cursor.peek();
    const meaning = cursor.meaningOf(name);
    if (meaning?.kind === 'variable') {
      cursor.next();
      return this.node(start, meaning.variable.type, { kind: 'variable', variable: meaning.variable });
    }
    if (cursor.peek(1) === '(') {
      // These look like calls, but leave some arguments unevaluated or are not functions.
      if (/^(_Generic|_*asm_*|__builtin_(choose_expr|constant_p|\w*object_size))$/.test(name)) cursor.fail();
      cursor.position += 2;
      const items = cursor.list(')', () => this.assignment());
      const argumentTypes = items.map(({ type }) => type);
      const type =
        meaning?.kind === 'function' ? meaning.result : builtInResult(name, argumentTypes, this.types.wordBytes);
      return this.node(start, type, { kind: 'call', name, items });
    }
    const enumerator = meaning?.kind === 'enumerator' && {
      type: meaning.value === undefined ? UNKNOWN_TYPE : INT,
      value: meaning.value,
    };
    const { type, value } = enumerator || (builtInConstant(name) ?? cursor.fail());
    cursor.next();
    return this.node(start, type, value === undefined ? { kind: 'constant' } : { kind: 'integer', value });
  }

  private postfix(operand: Expression): Expression {
    const { cursor } = this;
    const { start } = operand;
    for (;;) {
      if (cursor.take('[')) {
        const index = this.expression();
        cursor.expect(']');
        const isPointer = pointeeOf(operand.type) ?? pointeeOf(index.type);
        operand = isPointer
          ? this.dereference(start, this.binaryNode('+', operand, index))
          : this.vectorSubscript(operand, index);
      } else if (cursor.take('.')) operand = this.member(operand);
      else if (cursor.take('->')) operand = this.member(this.dereference(start, operand));
      else if (cursor.peek() === '++' || cursor.peek() === '--')
        operand = this.increment(start, operand, cursor.next().text, true);
      else return operand;
    }
  }

  /** A subscript on a vector, `v[k]`, which compilers allow. It is parsed as `((T *)&v)[k]`. */
  private vectorSubscript(vector: Expression, index: Expression): Expression {
    const { type, start } = vector;
    if (type.kind !== 'numeric') this.cursor.fail();
    const variable = rootVariable(vector);
    if (variable) variable.isAddressTaken = true;
    const to = qualified(numericType(type.numeric.scalar.name), type);
    const address = this.node(start, { kind: 'pointer', to }, { kind: 'address', operand: vector });
    return this.dereference(start, this.binaryNode('+', address, index));
  }

  private member(operand: Expression): Expression {
    const { type, start } = operand;
    const name = this.cursor.next().text;
    if (type.kind === 'composite') {
      const field = findField(type.composite, name) ?? this.cursor.fail();
      return this.node(start, qualified(field.type, type), { kind: 'member', operand, offset: field.offset });
    }
    if (type.kind !== 'numeric') {
      // With an unknown type, accept only a swizzle. A struct's member could be an array, and the analyses would miss
      // the pointer that it decays to.
      if (!lanesOf(name, 16)) this.cursor.fail();
      return this.node(start, UNKNOWN_TYPE, { kind: 'swizzle', operand, lanes: undefined });
    }
    const lanes = lanesOf(name, type.numeric.width) ?? this.cursor.fail();
    const result = type.numeric.scalar.name + (lanes.length > 1 ? lanes.length : '');
    if (!NUMERIC_TYPES.has(result)) this.cursor.fail();
    return this.node(start, qualified(numericType(result), type), { kind: 'swizzle', operand, lanes });
  }
}
