/** A line as the preprocessor sees it: continued lines joined, and each comment turned into a space. */
export interface LogicalLine {
  readonly code: string;
  /** Its range of offsets in the text. `end` is just past its newline. */
  readonly start: number;
  readonly end: number;
  /** The numbers of its first line and of the line after it. */
  readonly line: number;
  readonly nextLine: number;
}

export interface Lines {
  /** Only lines with code on them. */
  readonly lines: LogicalLine[];
  readonly endsInComment: boolean;
}

/** A line continuation: a backslash at the end of a line, which the C standard calls a splice. */
const SPLICE = /\\[ \t\f\v]*\n/g;
const MESSAGE_DIRECTIVE = /^(#|%:)\s*(warning|error)\b/;
const SPLICE_HERE = new RegExp(SPLICE.source, 'y');

export const withoutSplices = (text: string): string => (text.includes('\\') ? text.replace(SPLICE, '') : text);

/** Splits C into logical lines. The text's line ends are newlines. */
export function logicalLines(text: string): Lines {
  const lines: LogicalLine[] = [];
  const { endsInComment } = scanLines(text, (code, start, end, line, nextLine) => {
    lines.push({ code, start, end, line, nextLine });
  });
  return { lines, endsInComment };
}

/**
 * Like `logicalLines`, but calls `visit` for each line instead of building an array, so a caller can keep only what it
 * needs.
 */
export function scanLines(
  text: string,
  visit: (code: string, start: number, end: number, line: number, nextLine: number) => void,
): Pick<Lines, 'endsInComment'> {
  const specialCharacter = /[\n/"'\\]/g;
  let endsInComment = false;
  // The current logical line starts at the offset `start`, on `line`. `code` has its text up to the offset `copied`.
  let start = 0;
  let line = 1;
  let copied = 0;
  let code = '';
  /** Whether the line is an `#error` or a `#warning`. Undefined until enough of the line has been seen to tell. */
  let isMessageLine: boolean | undefined;
  /** The line's code so far, while that is still empty or just the `#` of a directive. */
  let opening = '';

  /** The position of the first character from `at` on that is not part of a line continuation. */
  const skipSplices = (at: number): number => {
    while (text[at] === '\\') {
      SPLICE_HERE.lastIndex = at;
      if (!SPLICE_HERE.test(text)) break;
      at = SPLICE_HERE.lastIndex;
    }
    return at;
  };
  const next = (at: number): number => skipSplices(at + 1);

  /**
   * The offset after a string or character literal. An unclosed one, such as an apostrophe inside `#if 0`, ends with
   * its line.
   */
  const endOfLiteral = (open: number): number => {
    let at = next(open);
    while (at < text.length && text[at] !== '\n' && text[at] !== text[open]) {
      at = next(text[at] === '\\' ? next(at) : at);
    }
    return text[at] === text[open] ? at + 1 : Math.min(at, text.length);
  };

  /** The offset after a comment. `second` is the offset of the second character of its opening mark. */
  const endOfComment = (second: number): number => {
    if (text[second] === '/') {
      let at = next(second);
      while (at < text.length && text[at] !== '\n') at = next(at);
      return at;
    }
    for (let star = text.indexOf('*', second + 1); star >= 0; star = text.indexOf('*', star + 1)) {
      if (text[next(star)] === '/') return next(star) + 1;
    }
    endsInComment = true;
    return text.length;
  };

  const endLine = (at: number): void => {
    const end = Math.min(at + 1, text.length);
    let nextLine = line + 1;
    for (let n = text.indexOf('\n', start); n >= 0 && n < at; n = text.indexOf('\n', n + 1)) nextLine++;
    code = (code + withoutSplices(text.slice(copied, at))).trim();
    if (code) visit(code, start, end, line, nextLine);
    start = copied = end;
    line = nextLine;
    code = opening = '';
    isMessageLine = undefined;
  };

  /**
   * Whether `at` is inside an `#error` or a `#warning`. Compilers read those as plain text, in which no block comment
   * can start.
   */
  const isMessage = (at: number): boolean => {
    if (isMessageLine !== undefined) return isMessageLine;
    const head = (opening + withoutSplices(text.slice(copied, at))).trim();
    if (head === '' || head === '#' || head === '%:') opening = head;
    else isMessageLine = MESSAGE_DIRECTIVE.test(head);
    return isMessageLine ?? false;
  };

  while (specialCharacter.test(text)) {
    const at = specialCharacter.lastIndex - 1;
    const character = text[at];
    if (character === '\n') endLine(at);
    else if (character === '\\') specialCharacter.lastIndex = Math.max(skipSplices(at), at + 1);
    else if (character !== '/') specialCharacter.lastIndex = endOfLiteral(at);
    else if (text[next(at)] === '*' && isMessage(at)) continue;
    else if (text[next(at)] === '/' || text[next(at)] === '*') {
      code += `${withoutSplices(text.slice(copied, at))} `;
      copied = endOfComment(next(at));
      specialCharacter.lastIndex = copied;
    }
  }
  if (start < text.length) endLine(text.length);
  return { endsInComment };
}

export interface Directive {
  readonly name: string;
  readonly rest: string;
}

/** The preprocessor directive on a logical line, if it has one. `%:` and `??=` are C's other spellings of `#`. */
export function directiveOf(code: string): Directive | undefined {
  const first = code[0];
  if (first !== '#' && first !== '%' && first !== '?') return undefined;
  const match = /^(?:#|%:|\?\?=)\s*(\w*)\s*/.exec(code);
  return match ? { name: match[1]!, rest: code.slice(match[0].length) } : undefined;
}

/** Whether a directive opens an `#if` group, starts another branch of it, or closes it. */
export function conditionalRole(name: string): 'open' | 'branch' | 'close' | undefined {
  if (name === 'if' || name === 'ifdef' || name === 'ifndef') return 'open';
  if (name === 'else' || name.startsWith('elif')) return 'branch';
  return name === 'endif' ? 'close' : undefined;
}
