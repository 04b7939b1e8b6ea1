// Parses statements and variable declarations, by recursive descent.

import { nested } from '../text/Unreadable';
import { isBuiltInFunction } from './builtIns';
import { constantValue } from './constantValue';
import { innermost, sizeOf, UNKNOWN_TYPE } from './CType';
import type { Cursor } from './Cursor';
import { ExpressionParser } from './ExpressionParser';
import type { Expression, Statement, Variable } from './tree';
import type { Declared } from './TypeParser';

const EMPTY_STATEMENT: Statement = { kind: 'block', items: [] };

export class StatementParser {
  readonly expressions: ExpressionParser;
  /** The bytes of the private arrays and structs that have been declared. */
  privateBytes = 0;
  /** The bytes of the `local` variables that have been declared. */
  localBytes = 0;

  constructor(
    private readonly cursor: Cursor,
    wordBytes: number,
    packsStructs: boolean,
  ) {
    this.expressions = new ExpressionParser(cursor, () => this.block(), wordBytes, packsStructs);
  }

  block(): Statement & { kind: 'block' } {
    const { cursor } = this;
    cursor.expect('{');
    return cursor.inScope(() => {
      const items: Statement[] = [];
      while (!cursor.take('}')) this.statementInto(items);
      return { kind: 'block', items };
    });
  }

  /** Puts a declarator's name in scope, and reads its initialiser. */
  declare({ name, type }: Declared, words: ReadonlySet<string>): Statement {
    const { cursor } = this;
    if (!name) cursor.fail();
    if (words.has('typedef') || type.kind === 'function') {
      // Overloads are not resolved, so the result type of an overloaded function is unknown.
      const earlier = cursor.meaningOf(name);
      const isOverloaded =
        words.has('overloadable') ||
        isBuiltInFunction(name) ||
        (earlier?.kind === 'function' && earlier.result === UNKNOWN_TYPE);
      const result = type.kind === 'function' && !isOverloaded ? type.result : UNKNOWN_TYPE;
      cursor.declare(name, words.has('typedef') ? { kind: 'type', type } : { kind: 'function', result });
      return EMPTY_STATEMENT;
    }
    const { space = 'private', isConst } = innermost(type);
    const isStatic = cursor.isAtFileScope || words.has('static') || words.has('extern');
    const variable: Variable = { name, type, isStatic, isAddressTaken: space === 'local' };
    cursor.declare(name, { kind: 'variable', variable });
    const value = cursor.take('=') ? this.expressions.initializer(type) : undefined;
    if (value && (isConst || space === 'constant')) variable.constant = constantValue(value, type);
    if (space === 'private' && !isStatic && type.kind !== 'numeric') this.privateBytes += sizeOf(type) ?? 0;
    if (space === 'local') this.localBytes += sizeOf(type) ?? 0;
    return { kind: 'declaration', variable, value };
  }

  private statement(): Statement {
    const items: Statement[] = [];
    this.statementInto(items);
    return items.length === 1 ? items[0]! : { kind: 'block', items };
  }

  /**
   * Reads one statement into `items`. Each `case` label and each declarator becomes an item. `goto` labels are dropped.
   */
  private statementInto(items: Statement[]): void {
    const { cursor, expressions } = this;
    for (;;) {
      if (cursor.take('case') || cursor.take('default')) {
        items.push({ kind: 'case', value: cursor.peek() === ':' ? undefined : expressions.expression() });
        cursor.expect(':');
      } else if (cursor.isAtName() && cursor.peek(1) === ':') cursor.position += 2;
      else if (this.isAtStatementAttribute()) {
        cursor.next();
        cursor.skipBrackets();
      } else break;
    }
    if (!expressions.types.startsType()) {
      items.push(nested(() => this.plainStatement()));
      return;
    }
    const { type, words } = expressions.types.specifiers();
    cursor.list(';', () => items.push(this.declare(expressions.types.declarator(type, words), words)));
  }

  private isAtStatementAttribute(): boolean {
    return this.cursor.peek().startsWith('__attribute') && /unroll|fallthrough|nomerge/.test(this.cursor.peek(3));
  }

  private parenthesized(): Expression {
    this.cursor.expect('(');
    return this.expressionUpTo(')') ?? this.cursor.fail();
  }

  /** Reads an optional expression, and then the token `end`. */
  private expressionUpTo(end: string): Expression | undefined {
    const value = this.cursor.peek() === end ? undefined : this.expressions.expression();
    this.cursor.expect(end);
    return value;
  }

  /** Reads a statement that is not a declaration. */
  private plainStatement(): Statement {
    const { cursor } = this;
    const word = cursor.peek();
    if (word === '{') return this.block();
    if (cursor.take('if')) {
      const test = this.parenthesized();
      const body = this.statement();
      return { kind: 'if', test, body, otherwise: cursor.take('else') ? this.statement() : undefined };
    }
    if (cursor.take('switch')) return { kind: 'switch', test: this.parenthesized(), body: this.statement() };
    if (cursor.take('while'))
      return { kind: 'loop', test: this.parenthesized(), step: undefined, body: this.statement(), isDoWhile: false };
    if (cursor.take('for')) return cursor.inScope(() => this.forLoop());
    if (cursor.take('do')) {
      const body = this.statement();
      cursor.expect('while');
      const test = this.parenthesized();
      cursor.expect(';');
      return { kind: 'loop', test, step: undefined, body, isDoWhile: true };
    }
    if (cursor.take('return')) return { kind: 'return', value: this.expressionUpTo(';') };
    if (word === 'break' || word === 'continue' || word === 'goto') {
      const start = cursor.position;
      cursor.position += word === 'goto' ? 2 : 1;
      cursor.expect(';');
      return { kind: word, span: { start, end: cursor.position } };
    }
    const value = this.expressionUpTo(';');
    return value ? { kind: 'expression', value } : EMPTY_STATEMENT;
  }

  /** A `for` loop becomes a block with its initialisation, followed by the loop. */
  private forLoop(): Statement {
    this.cursor.expect('(');
    const items: Statement[] = [];
    this.statementInto(items);
    const testStart = this.cursor.position;
    const test = this.expressionUpTo(';');
    const step = this.expressionUpTo(')');
    items.push({ kind: 'loop', test, testStart, step, body: this.statement(), isDoWhile: false });
    return { kind: 'block', items };
  }
}
