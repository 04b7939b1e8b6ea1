/** A line as the preprocessor sees it: continued lines joined, and each comment turned into a space. */
export interface LogicalLine {
  readonly code: string;
  /** Where it lies in the text; `end` is past its newline. */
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

/** A line continuation. */
const SPLICE = /\\[ \t\f\v]*\n/g;
const MESSAGE = /^(#|%:)\s*(warning|error)\b/;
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

/** Gives `visit` the parts of each logical line with code on it, in one pass, so that it keeps only what it needs. */
export function scanLines(
  text: string,
  visit: (code: string, start: number, end: number, line: number, nextLine: number) => void,
): Pick<Lines, 'endsInComment'> {
  const notable = /[\n/"'\\]/g;
  let endsInComment = false;
  let [start, line, copied, code] = [0, 1, 0, ''];
  /** Undefined while the line has shown no more than `opening`: nothing, or the mark of a directive. */
  let isMessageLine: boolean | undefined;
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

  /** A literal left open ends with its line, as an apostrophe in skipped text does. */
  const endOfLiteral = (open: number): number => {
    let at = next(open);
    while (at < text.length && text[at] !== '\n' && text[at] !== text[open]) {
      at = next(text[at] === '\\' ? next(at) : at);
    }
    return text[at] === text[open] ? at + 1 : Math.min(at, text.length);
  };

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

  /** Compilers read the rest of an `#error` or a `#warning` as plain text, so that a path with a star opens no comment. */
  const isMessage = (at: number): boolean => {
    if (isMessageLine !== undefined) return isMessageLine;
    const head = (opening + withoutSplices(text.slice(copied, at))).trim();
    if (head === '' || head === '#' || head === '%:') opening = head;
    else isMessageLine = MESSAGE.test(head);
    return isMessageLine ?? false;
  };

  while (notable.test(text)) {
    const at = notable.lastIndex - 1;
    const character = text[at];
    if (character === '\n') endLine(at);
    else if (character === '\\') notable.lastIndex = Math.max(skipSplices(at), at + 1);
    else if (character !== '/') notable.lastIndex = endOfLiteral(at);
    else if (text[next(at)] === '*' && isMessage(at)) continue;
    else if (text[next(at)] === '/' || text[next(at)] === '*') {
      code += `${withoutSplices(text.slice(copied, at))} `;
      notable.lastIndex = copied = endOfComment(next(at));
    }
  }
  if (start < text.length) endLine(text.length);
  return { endsInComment };
}

export interface Directive {
  readonly name: string;
  readonly rest: string;
}

export function directiveOf(code: string): Directive | undefined {
  const first = code[0];
  if (first !== '#' && first !== '%' && first !== '?') return undefined;
  const match = /^(?:#|%:|\?\?=)\s*(\w*)\s*/.exec(code);
  return match ? { name: match[1]!, rest: code.slice(match[0].length) } : undefined;
}

/** A directive's part in an `#if` group. */
export function conditionalRole(name: string): 'open' | 'branch' | 'close' | undefined {
  if (name === 'if' || name === 'ifdef' || name === 'ifndef') return 'open';
  if (name === 'else' || name.startsWith('elif')) return 'branch';
  return name === 'endif' ? 'close' : undefined;
}
