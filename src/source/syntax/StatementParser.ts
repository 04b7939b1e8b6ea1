import { nested } from '../text/Unreadable';
import { isBuiltInFunction } from './builtIns';
import { constantValue } from './constantValue';
import { innermost, sizeOf, UNKNOWN_TYPE } from './CType';
import type { Cursor } from './Cursor';
import { ExpressionParser } from './ExpressionParser';
import type { Expression, Statement, Variable } from './tree';
import type { Declared } from './TypeParser';

const NOTHING: Statement = { kind: 'block', items: [] };

/** Reads statements and declarations. */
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
      // Which overload a call means is not worked out, so neither is its type.
      const earlier = cursor.meaningOf(name);
      const isOverloaded =
        words.has('overloadable') ||
        isBuiltInFunction(name) ||
        (earlier?.kind === 'function' && earlier.result === UNKNOWN_TYPE);
      const result = type.kind === 'function' && !isOverloaded ? type.result : UNKNOWN_TYPE;
      cursor.declare(name, words.has('typedef') ? { kind: 'type', type } : { kind: 'function', result });
      return NOTHING;
    }
    const { space = 'private', isConst } = innermost(type);
    const isLasting = cursor.isAtTop || words.has('static') || words.has('extern');
    const variable: Variable = { name, type, isLasting, isAddressTaken: space === 'local' };
    cursor.declare(name, { kind: 'variable', variable });
    const value = cursor.take('=') ? this.expressions.initializer(type) : undefined;
    if (value && (isConst || space === 'constant')) variable.constant = constantValue(value, type);
    if (space === 'private' && !isLasting && type.kind !== 'numeric') this.privateBytes += sizeOf(type) ?? 0;
    if (space === 'local') this.localBytes += sizeOf(type) ?? 0;
    return { kind: 'declaration', variable, value };
  }

  private statement(): Statement {
    const items: Statement[] = [];
    this.statementInto(items);
    return items.length === 1 ? items[0]! : { kind: 'block', items };
  }

  /** Labels, and each declarator of a declaration, become items of their own. */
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
    if (!expressions.types.startsType()) return void items.push(nested(() => this.plainStatement()));
    const { type, words } = expressions.types.specifiers();
    cursor.list(';', () => items.push(this.declare(expressions.types.declarator(type, words), words)));
  }

  private isAtStatementAttribute(): boolean {
    return this.cursor.peek().startsWith('__attribute') && /unroll|fallthrough|nomerge/.test(this.cursor.peek(3));
  }

  private bracketed(): Expression {
    this.cursor.expect('(');
    return this.upTo(')') ?? this.cursor.fail();
  }

  private upTo(end: string): Expression | undefined {
    const value = this.cursor.peek() === end ? undefined : this.expressions.expression();
    this.cursor.expect(end);
    return value;
  }

  private plainStatement(): Statement {
    const { cursor } = this;
    const word = cursor.peek();
    if (word === '{') return this.block();
    if (cursor.take('if')) {
      const [test, body] = [this.bracketed(), this.statement()];
      return { kind: 'if', test, body, otherwise: cursor.take('else') ? this.statement() : undefined };
    }
    if (cursor.take('switch')) return { kind: 'switch', test: this.bracketed(), body: this.statement() };
    if (cursor.take('while'))
      return { kind: 'loop', test: this.bracketed(), step: undefined, body: this.statement(), testsLast: false };
    if (cursor.take('for')) return cursor.inScope(() => this.forLoop());
    if (cursor.take('do')) {
      const body = this.statement();
      cursor.expect('while');
      const test = this.bracketed();
      cursor.expect(';');
      return { kind: 'loop', test, step: undefined, body, testsLast: true };
    }
    if (cursor.take('return')) return { kind: 'return', value: this.upTo(';') };
    if (word === 'break' || word === 'continue' || word === 'goto') {
      const start = cursor.position;
      cursor.position += word === 'goto' ? 2 : 1;
      cursor.expect(';');
      return { kind: word, span: { start, end: cursor.position } };
    }
    const value = this.upTo(';');
    return value ? { kind: 'expression', value } : NOTHING;
  }

  private forLoop(): Statement {
    this.cursor.expect('(');
    const items: Statement[] = [];
    this.statementInto(items);
    const [testStart, test, step] = [this.cursor.position, this.upTo(';'), this.upTo(')')];
    items.push({ kind: 'loop', test, testStart, step, body: this.statement(), testsLast: false });
    return { kind: 'block', items };
  }
}
