import { closingOf } from '../preprocess/Macro';
import type { Preprocessed } from '../preprocess/preprocess';
import type { Token } from '../preprocess/tokenize';
import { attempt, checkDepth, Unreadable } from '../text/Unreadable';
import { isBuiltInFunction } from './builtIns';
import type { CType } from './CType';
import { Cursor } from './Cursor';
import { StatementParser } from './StatementParser';
import { depthOf, type FunctionDefinition, type ParsedUnit } from './tree';

/** Where the top-level declaration that starts at `start` ends: past its semicolon, or past its function's body. */
function endOfDeclaration(tokens: readonly Token[], start: number): number {
  // A body on its own is that of a function whose parameters are declared in the old style.
  let hasParameters = tokens[start]?.text === '{';
  for (let at = start; at < tokens.length; at++) {
    const { text } = tokens[at]!;
    if (text === ';') return at + 1;
    if (text !== '(' && text !== '[' && text !== '{') continue;
    if (text === '(' && !tokens[at - 1]?.text.startsWith('__attribute')) hasParameters = true;
    at = closingOf(tokens, at);
    if (text === '{' && hasParameters) return at + 1;
  }
  return tokens.length;
}

/** These are also mentioned with their axis, as `get_group_id(0)`, or else as `get_group_id(...)`. */
const TAKES_AXIS = /^get_(global_(size|offset)|group_id|num_groups)$/;
const KEYWORD = /^(_|(local|return|asm|overloadable)$)/;

/** As `f(` or `(f)(`. */
export function isCalled(tokens: readonly Token[], at: number): boolean {
  let after = at + 1;
  while (tokens[after]?.text === ')' && tokens[2 * at - after]?.text === '(') after++;
  return tokens[after]?.text === '(';
}

class UnitParser {
  private readonly cursor: Cursor;
  private readonly statements: StatementParser;
  private readonly functions = new Map<string, FunctionDefinition[]>();
  private readonly mentions = new Map<string, Set<string>>();
  private readonly unread = new Map<string, Unreadable>();
  private readonly parameterTypeNames = new Set<string>();

  constructor({ tokens, packsStructs }: Preprocessed, wordBytes: number) {
    this.cursor = new Cursor(tokens);
    this.statements = new StatementParser(this.cursor, wordBytes, packsStructs);
  }

  run(): ParsedUnit {
    const { cursor, functions, mentions, unread } = this;
    const { tokens } = cursor;
    while (cursor.position < tokens.length) {
      const start = cursor.position;
      const failure = cursor.take(';') || attempt(() => this.declaration());
      if (failure instanceof Unreadable) this.passOver(start, failure);
    }
    const parameterTypes = new Map<string, CType>();
    for (const name of this.parameterTypeNames) {
      const meaning = cursor.meaningOf(name);
      if (meaning?.kind === 'type') parameterTypes.set(name, meaning.type);
    }
    return { functions, mentions, unread, parameterTypes };
  }

  private namesIn(start: number, end: number, isParsed = true): Set<string> {
    const { tokens } = this.cursor;
    // A variable or a member may be named like a function, so a name counts only if it is called, a type or a keyword.
    // Code that was not parsed may call a function in other ways, as through `_Generic` or `cleanup`.
    const counts = ({ kind, text }: Token, at: number): boolean =>
      kind === 'name' &&
      (!isParsed ||
        isCalled(tokens, start + at) ||
        KEYWORD.test(text) ||
        this.unread.has(text) ||
        this.cursor.meaningOf(text)?.kind === 'type');
    const names = new Set<string>();
    for (let at = start; at < end; at++) {
      const { text } = tokens[at]!;
      if (!counts(tokens[at]!, at - start)) continue;
      names.add(text);
      if (!TAKES_AXIS.test(text)) continue;
      const call = tokens.slice(at + 1, at + 4).reduce((all, token) => all + token.text, '');
      names.add(text + (/^\([012]\)$/.test(call) ? call : '(...)'));
    }
    return names;
  }

  private note(name: string, names: Set<string>): Set<string> {
    const known = this.mentions.get(name);
    if (known) for (const each of names) known.add(each);
    else this.mentions.set(name, names);
    return known ?? names;
  }

  /** Any name outside brackets that is no type may be what the declaration declares. */
  private passOver(start: number, why: Unreadable): void {
    const { cursor } = this;
    const end = Math.max(endOfDeclaration(cursor.tokens, start), cursor.position);
    const names: string[] = [];
    let isNameBracketed = false;
    for (cursor.position = start; cursor.position < end;) {
      const [text, inside] = [cursor.peek(), cursor.peek(1)];
      if (/^[([{]$/.test(text)) {
        const before = cursor.tokens[cursor.position - 1]?.text ?? '';
        cursor.skipBrackets();
        // As `(f)(void)`, `(f(void))` or `(^block)(void)`.
        const isList = names.at(-1) === before && !/^[(*^]$/.test(inside) && cursor.peek() !== '(';
        isNameBracketed ||= text === '(' && !before.startsWith('__attribute') && !isList;
      } else if (cursor.isAtName() && !this.statements.expressions.types.startsType()) names.push(cursor.next().text);
      else cursor.next();
    }
    const used = this.namesIn(start, end, false);
    // Names that are new here would otherwise seem to call each other.
    for (const name of names) if (!this.mentions.has(name) && !KEYWORD.test(name)) used.delete(name);
    const owners = names.length > 0 && names.length < 16 ? [...names, ...(isNameBracketed ? [''] : [])] : [''];
    for (const name of owners) this.note(name, new Set(used));
    for (const name of [...names, ...owners]) this.unread.set(name, why);
  }

  private declaration(): void {
    const { cursor, statements } = this;
    const { types } = statements.expressions;
    const start = cursor.position;
    const { type: base, words } = types.specifiers();
    const specified = cursor.position;
    while (!cursor.take(';')) {
      const own = cursor.position;
      const { name, type } = types.declarator(base, words);
      if (type.kind === 'function' || words.has('typedef')) {
        // Later declarators share one entry for the specifiers, which may hold a whole struct.
        const shared = `specifiers at ${start}`;
        if (own > specified && !this.mentions.has(shared)) this.note(shared, this.namesIn(start, specified));
        this.note(name, own > specified ? new Set([shared]) : this.namesIn(start, specified));
        this.note(name, this.namesIn(own, cursor.position));
      }
      statements.declare({ name, type }, words);
      if (type.kind === 'function' && words.has('kernel'))
        for (const { typeName } of type.parameters) this.parameterTypeNames.add(typeName);
      if (type.kind === 'function' && cursor.peek() === '{') return this.define(name, type, start, words.has('kernel'));
      if (cursor.peek() !== ';') cursor.expect(',');
    }
  }

  /** A body that cannot be read spoils only its own function. */
  private define(name: string, type: FunctionDefinition['type'], headStart: number, isKernel: boolean): void {
    const { cursor, statements } = this;
    const [start, end] = [cursor.position, closingOf(cursor.tokens, cursor.position) + 1];
    const parameters = type.parameters.map(({ name, type }) => ({
      name,
      type,
      isLasting: false,
      isAddressTaken: false,
    }));
    statements.privateBytes = statements.localBytes = 0;
    let depth = 0;
    const body = attempt(() =>
      cursor.inScope(() => {
        for (const variable of parameters) cursor.declare(variable.name, { kind: 'variable', variable });
        const block = statements.block();
        depth = checkDepth(depthOf(block));
        return block;
      }),
    );
    cursor.position = end;
    const mentions = this.note(name, this.namesIn(start, end, !(body instanceof Unreadable)));
    const isOverloaded = mentions.has('overloadable') || mentions.has('__overloadable__') || isBuiltInFunction(name);
    if (!this.functions.has(name)) this.functions.set(name, []);
    this.functions.get(name)!.push({
      name,
      type,
      parameters,
      body,
      depth,
      isKernel,
      span: { start: headStart, end },
      bodyStart: start,
      tokens: cursor.tokens,
      isOverloaded,
      privateBytes: statements.privateBytes,
      localBytes: statements.localBytes,
    });
  }
}

/** Parses what it can. Throws `Unreadable` only if the brackets do not match. `wordBytes` is the size of `size_t`. */
export function parseUnit(source: Preprocessed, wordBytes: number): ParsedUnit {
  return new UnitParser(source, wordBytes).run();
}
