/** A file's name in messages, and a line in it. */
export interface Position {
  readonly file: string;
  readonly line: number;
}

export interface Token {
  readonly text: string;
  readonly kind: 'name' | 'number' | 'string' | 'character' | 'mark';
  readonly hasSpaceBefore: boolean;
  readonly at: Position;
  /** Set on a macro's name that was met inside that macro's own expansion, and so is never expanded. */
  readonly isSpent?: true;
}

const TOKEN =
  /(\s*)(?:((?:u8|[uUL])?"(?:[^"\\]|\\.)*")|([uUL]?'(?:[^'\\]|\\.)*')|([\p{ID_Start}_$][\p{ID_Continue}$]*)|(\.?\d(?:[eEpP][+-]|[\w.])*)|(["'].*|%:%:|\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=|<%|%>|<:|:>|%:|\S))/suy;
const DIGRAPHS = new Map(Object.entries({ '<%': '{', '%>': '}', '<:': '[', ':>': ']', '%:': '#', '%:%:': '##' }));

/** The tokens of one logical line. A quote that is never closed takes the rest of the line. */
export function tokenize(code: string, at: Position): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(code); match; match = TOKEN.exec(code)) {
    // An array pattern would run an iterator for each token.
    const { 1: space, 2: string, 3: character, 4: name, 5: number, 6: mark } = match;
    const kind = name ? 'name' : number ? 'number' : string ? 'string' : character ? 'character' : 'mark';
    const text = name ?? number ?? string ?? character ?? DIGRAPHS.get(mark!) ?? mark!;
    tokens.push({ text, kind, hasSpaceBefore: space !== '' || tokens.length === 0, at });
  }
  return tokens;
}

/** The tokens as they were written, with one space where there was any. */
export function spelled(tokens: readonly Token[]): string {
  return tokens.map(({ text, hasSpaceBefore }, index) => (hasSpaceBefore && index > 0 ? ` ${text}` : text)).join('');
}
