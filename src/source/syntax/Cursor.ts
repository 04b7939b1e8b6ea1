// The state that the parsers share: the position in the tokens, and the names that are in scope there.

import { closingBracketOf } from '../preprocess/Macro';
import type { Token } from '../preprocess/tokenize';
import { Unreadable } from '../text/Unreadable';
import type { CType } from './CType';
import type { Variable } from './tree';

/** What a name stands for. A struct, union or enum tag is declared with its keyword, as in `struct Pair`. */
export type Meaning =
  | { readonly kind: 'type'; readonly type: CType }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'enumerator'; readonly value: bigint | undefined }
  | { readonly kind: 'function'; readonly result: CType };

export class Cursor {
  position = 0;
  /** For each name, its meanings from the outermost scope in. */
  private readonly meanings = new Map<string, { meaning: Meaning; depth: number }[]>();
  private readonly scopes: string[][] = [[]];

  constructor(readonly tokens: readonly Token[]) {}

  get isAtFileScope(): boolean {
    return this.scopes.length === 1;
  }

  peek(ahead = 0): string {
    return this.tokens[this.position + ahead]?.text ?? '';
  }

  isAtName(): boolean {
    return this.tokens[this.position]?.kind === 'name';
  }

  next(): Token {
    const token = this.tokens[this.position] ?? this.fail();
    this.position++;
    return token;
  }

  /** Consumes the next token if it is `text`, and returns whether it was. */
  take(text: string): boolean {
    if (this.peek() !== text) return false;
    this.position++;
    return true;
  }

  expect(text: string): void {
    if (!this.take(text)) this.fail();
  }

  /** Reads comma-separated items, and then the token `closing`. */
  list<T>(closing: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.take(closing)) {
      items.push(item());
      if (this.peek() !== closing) this.expect(',');
    }
    return items;
  }

  skipBrackets(): void {
    this.position = closingBracketOf(this.tokens, this.position) + 1;
  }

  /** Gives up at the current token. */
  fail(): never {
    const token = this.tokens[this.position];
    throw new Unreadable(
      token ? `has "${token.text.slice(0, 40)}" at ${token.at.file}:${token.at.line}` : 'ends early',
    );
  }

  meaningOf(name: string): Meaning | undefined {
    return this.meanings.get(name)?.at(-1)?.meaning;
  }

  isDeclaredInThisScope(name: string): boolean {
    return this.meanings.get(name)?.at(-1)?.depth === this.scopes.length;
  }

  declare(name: string, meaning: Meaning): void {
    if (!this.meanings.has(name)) this.meanings.set(name, []);
    this.meanings.get(name)!.push({ meaning, depth: this.scopes.length });
    this.scopes.at(-1)!.push(name);
  }

  inScope<T>(read: () => T): T {
    const depth = this.scopes.push([]) - 1;
    try {
      return read();
    } finally {
      for (const name of this.scopes.splice(depth).flat()) this.meanings.get(name)!.pop();
    }
  }
}
