// The parser, the front end's second stage. It turns the tokens of one translation unit into a syntax tree (tree.ts),
// in which names are resolved and every expression has a type (CType.ts). ../analysis/ and ../rewriter/ work on that
// tree.
//
// This file reads the top-level declarations, and hands the rest to StatementParser.ts, ExpressionParser.ts and
// TypeParser.ts. The parser reports no errors to users, since the driver's compiler decides what is valid. A
// declaration that cannot be parsed is skipped and recorded, and only the kernels that use it are affected.

import { closingBracketOf } from '../preprocess/Macro';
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
  // A declaration that starts with a brace is the body of a K&R-style function, whose head came before.
  let hasParameters = tokens[start]?.text === '{';
  for (let at = start; at < tokens.length; at++) {
    const { text } = tokens[at]!;
    if (text === ';') return at + 1;
    if (text !== '(' && text !== '[' && text !== '{') continue;
    if (text === '(' && !tokens[at - 1]?.text.startsWith('__attribute')) hasParameters = true;
    at = closingBracketOf(tokens, at);
    if (text === '{' && hasParameters) return at + 1;
  }
  return tokens.length;
}

/**
 * A call of one of these is also recorded with its axis: `get_group_id(0)`, or `get_group_id(...)` if the axis is not a
 * literal.
 */
const TAKES_AXIS = /^get_(global_(size|offset)|group_id|num_groups)$/;
/** The keywords that the analyses look for, and all names that start with an underscore. */
const NOTABLE_KEYWORD = /^(_|(local|return|asm|overloadable)$)/;

/** Whether the name at index `at` is called, as in `f(` or `(f)(`. */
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
  private readonly unparsed = new Map<string, Unreadable>();
  private readonly parameterTypeNames = new Set<string>();

  constructor({ tokens, packsStructs }: Preprocessed, wordBytes: number) {
    this.cursor = new Cursor(tokens);
    this.statements = new StatementParser(this.cursor, wordBytes, packsStructs);
  }

  run(): ParsedUnit {
    const { cursor, functions, mentions, unparsed } = this;
    const { tokens } = cursor;
    while (cursor.position < tokens.length) {
      const start = cursor.position;
      if (cursor.take(';')) continue;
      const failure = attempt(() => this.declaration());
      if (failure instanceof Unreadable) this.skipDeclaration(start, failure);
    }
    const parameterTypes = new Map<string, CType>();
    for (const name of this.parameterTypeNames) {
      const meaning = cursor.meaningOf(name);
      if (meaning?.kind === 'type') parameterTypes.set(name, meaning.type);
    }
    return { functions, mentions, unparsed, parameterTypes };
  }

  /** The functions, types and keywords that a range of tokens uses, for `ParsedUnit.mentions`. */
  private mentionsIn(start: number, end: number, isParsed = true): Set<string> {
    const { tokens } = this.cursor;
    // A variable or a member may share a function's name, so a name counts only if it is called, or is a type or a
    // keyword. In unparsed code every name counts, since `_Generic` or `cleanup` can call a function without
    // parentheses.
    const isMention = ({ kind, text }: Token, at: number): boolean =>
      kind === 'name' &&
      (!isParsed ||
        isCalled(tokens, start + at) ||
        NOTABLE_KEYWORD.test(text) ||
        this.unparsed.has(text) ||
        this.cursor.meaningOf(text)?.kind === 'type');
    const names = new Set<string>();
    for (let at = start; at < end; at++) {
      const { text } = tokens[at]!;
      if (!isMention(tokens[at]!, at - start)) continue;
      names.add(text);
      if (!TAKES_AXIS.test(text)) continue;
      const call = tokens.slice(at + 1, at + 4).reduce((all, token) => all + token.text, '');
      names.add(text + (/^\([012]\)$/.test(call) ? call : '(...)'));
    }
    return names;
  }

  /** Adds `names` to the mentions of `name`, and returns all its mentions. */
  private addMentions(name: string, names: Set<string>): Set<string> {
    const known = this.mentions.get(name);
    if (known) for (const each of names) known.add(each);
    else this.mentions.set(name, names);
    return known ?? names;
  }

  /**
   * Skips a declaration that could not be parsed, and records the names that it may declare: those outside brackets
   * that are not types. If the declared name is unclear, its mentions go under the empty name, which applies to every
   * kernel.
   */
  private skipDeclaration(start: number, why: Unreadable): void {
    const { cursor } = this;
    const end = Math.max(endOfDeclaration(cursor.tokens, start), cursor.position);
    const names: string[] = [];
    let isNameBracketed = false;
    for (cursor.position = start; cursor.position < end;) {
      const [text, inside] = [cursor.peek(), cursor.peek(1)];
      if (/^[([{]$/.test(text)) {
        const before = cursor.tokens[cursor.position - 1]?.text ?? '';
        cursor.skipBrackets();
        // Parentheses that are not a parameter list may hide the name: `(f)(void)`, `(f(void))` or `(^block)(void)`.
        const isParameterList = names.at(-1) === before && !/^[(*^]$/.test(inside) && cursor.peek() !== '(';
        isNameBracketed ||= text === '(' && !before.startsWith('__attribute') && !isParameterList;
      } else if (cursor.isAtName() && !this.statements.expressions.types.startsType()) names.push(cursor.next().text);
      else cursor.next();
    }
    const used = this.mentionsIn(start, end, false);
    // Drop the names that are first declared here, or they would seem to call each other.
    for (const name of names) if (!this.mentions.has(name) && !NOTABLE_KEYWORD.test(name)) used.delete(name);
    const hasFewNames = names.length > 0 && names.length < 16;
    const owners = hasFewNames ? [...names] : [];
    if (!hasFewNames || isNameBracketed) owners.push('');
    for (const name of owners) this.addMentions(name, new Set(used));
    for (const name of [...names, ...owners]) this.unparsed.set(name, why);
  }

  private declaration(): void {
    const { cursor, statements } = this;
    const { types } = statements.expressions;
    const start = cursor.position;
    const { type: base, words } = types.specifiers();
    const specifiersEnd = cursor.position;
    while (!cursor.take(';')) {
      const declaratorStart = cursor.position;
      const { name, type } = types.declarator(base, words);
      if (type.kind === 'function' || words.has('typedef')) {
        // Later declarators share one entry for the specifiers, which may hold a whole struct.
        const shared = `specifiers at ${start}`;
        const isFirst = declaratorStart === specifiersEnd;
        if (!isFirst && !this.mentions.has(shared)) this.addMentions(shared, this.mentionsIn(start, specifiersEnd));
        this.addMentions(name, isFirst ? this.mentionsIn(start, specifiersEnd) : new Set([shared]));
        this.addMentions(name, this.mentionsIn(declaratorStart, cursor.position));
      }
      statements.declare({ name, type }, words);
      if (type.kind === 'function' && words.has('kernel'))
        for (const { typeName } of type.parameters) this.parameterTypeNames.add(typeName);
      if (type.kind === 'function' && cursor.peek() === '{')
        return this.functionDefinition(name, type, start, words.has('kernel'));
      if (cursor.peek() !== ';') cursor.expect(',');
    }
  }

  /** Parses a function's body. If that fails, only this function is marked as unreadable. */
  private functionDefinition(
    name: string,
    type: FunctionDefinition['type'],
    headStart: number,
    isKernel: boolean,
  ): void {
    const { cursor, statements } = this;
    const start = cursor.position;
    const end = closingBracketOf(cursor.tokens, start) + 1;
    const parameters = type.parameters.map(({ name, type }) => ({
      name,
      type,
      isStatic: false,
      isAddressTaken: false,
    }));
    statements.privateBytes = 0;
    statements.localBytes = 0;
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
    const mentions = this.addMentions(name, this.mentionsIn(start, end, !(body instanceof Unreadable)));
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

/**
 * Parses a translation unit. Throws `Unreadable` only if its brackets do not match. `wordBytes` is the size of `size_t`
 * on the device.
 */
export function parseUnit(source: Preprocessed, wordBytes: number): ParsedUnit {
  return new UnitParser(source, wordBytes).run();
}
