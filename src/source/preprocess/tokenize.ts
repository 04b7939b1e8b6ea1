// Splits a line of OpenCL C into tokens. ../text/lines.ts has already removed comments and joined continued lines.

/** A file's name in messages, and a line in it. */
export interface Position {
  readonly file: string;
  readonly line: number;
}

export interface Token {
  readonly text: string;
  /** A `mark` is an operator or other punctuation. Keywords are names. */
  readonly kind: 'name' | 'number' | 'string' | 'character' | 'mark';
  readonly hasSpaceBefore: boolean;
  readonly at: Position;
  /** Set on a macro's name that occurred inside that macro's own expansion. C never expands such a token. */
  readonly neverExpands?: true;
}

const STRING = /(?:u8|[uUL])?"(?:[^"\\]|\\.)*"/;
const CHARACTER = /[uUL]?'(?:[^'\\]|\\.)*'/;
const NAME = /[\p{ID_Start}_$][\p{ID_Continue}$]*/u;
const NUMBER = /\.?\d(?:[eEpP][+-]|[\w.])*/;
const MARK = /["'].*|%:%:|\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=|<%|%>|<:|:>|%:|\S/;
/** Has no capture groups and is used with `test`, so that no match array is allocated for each token. */
const TOKEN = new RegExp(
  `\\s*(?:${[STRING, CHARACTER, NAME, NUMBER, MARK].map(({ source }) => source).join('|')})`,
  'suy',
);
const STARTS_STRING = new RegExp(`^${STRING.source}`, 's');
const STARTS_CHARACTER = new RegExp(`^${CHARACTER.source}`, 's');
const STARTS_NAME = /^[\p{ID_Start}_$]/u;
const STARTS_NUMBER = /^\.?\d/;
const DIGRAPHS = new Map(Object.entries({ '<%': '{', '%>': '}', '<:': '[', ':>': ']', '%:': '#', '%:%:': '##' }));

function kindOf(text: string): Token['kind'] {
  const last = text[text.length - 1];
  if (last === '"' && STARTS_STRING.test(text)) return 'string';
  if (last === "'" && STARTS_CHARACTER.test(text)) return 'character';
  if (STARTS_NAME.test(text)) return 'name';
  return STARTS_NUMBER.test(text) ? 'number' : 'mark';
}

/** The tokens of one logical line. A quote that is never closed takes the rest of the line. */
export function tokenize(code: string, at: Position): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let start = 0; TOKEN.test(code); start = TOKEN.lastIndex) {
    const text = code.slice(start, TOKEN.lastIndex).trimStart();
    const hasSpaceBefore = start === 0 || start + text.length < TOKEN.lastIndex;
    const kind = kindOf(text);
    tokens.push({ text: (kind === 'mark' && DIGRAPHS.get(text)) || text, kind, hasSpaceBefore, at });
  }
  return tokens;
}

/** The tokens as source text, with one space wherever the source had white space. */
export function sourceTextOf(tokens: readonly Token[]): string {
  return tokens.map(({ text, hasSpaceBefore }, index) => (hasSpaceBefore && index > 0 ? ` ${text}` : text)).join('');
}
