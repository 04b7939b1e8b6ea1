import { conditionalRole, directiveOf, logicalLines } from '../text/lines';

/** Tokens that stand for the three parts of an `#if` group. No token of C looks like them. */
export const IF = '#if';
export const ELSE = '#else';
export const ENDIF = '#endif';
/** Stands for text that the scan cannot read, and that could therefore mean anything. */
export const UNREADABLE = '#?';

export interface Tokens {
  /** Everything outside directives, from all arms of every `#if`. Literals are left out. */
  readonly code: string[];
  /** Each macro's parameters and body, for all of its definitions. */
  readonly macros: Map<string, string[][]>;
  /** Set if compilers could disagree with this reading about where tokens or comments are. */
  readonly isAmbiguous: boolean;
}

const TOKEN = /[A-Za-z_$][\w$]*|\.?\d[\w.]*|##|<%|%>|<:|:>|%:|\?\?[=/'()!<>-]|\S/g;
const ALTERNATE_SPELLING = /^(<%|%>|<:|:>|%:|\?\?.|\\|[^\x20-\x7e])$/;

export function isName(token: string | undefined): token is string {
  return token !== undefined && /^[A-Za-z_$]/.test(token);
}

function tokenizeLine(code: string, tokens: string[]): boolean {
  let isAmbiguous = false;
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(code); match; match = TOKEN.exec(code)) {
    const token = match[0];
    if (token === '"' || token === "'") {
      let at = TOKEN.lastIndex;
      while (at < code.length && code[at] !== token) at += code[at] === '\\' ? 2 : 1;
      TOKEN.lastIndex = at + 1;
    } else {
      isAmbiguous ||= ALTERNATE_SPELLING.test(token);
      tokens.push(token === '##' ? UNREADABLE : token);
    }
  }
  return isAmbiguous;
}

export function tokenize(text: string): Tokens {
  const code: string[] = [];
  const macros = new Map<string, string[][]>();
  // This trigraph is a backslash, which can continue a comment or escape a quote.
  let isAmbiguous = text.includes('??/');
  for (const line of logicalLines(text).lines) {
    const directive = directiveOf(line.code);
    if (!directive) {
      if (tokenizeLine(line.code, code)) isAmbiguous = true;
      continue;
    }
    const role = conditionalRole(directive.name);
    if (role) code.push({ open: IF, branch: ELSE, close: ENDIF }[role]);
    if (directive.name === 'pragma' && /\b(weak|redefine_extname|attribute)\b/.test(directive.rest)) isAmbiguous = true;
    if (directive.name !== 'define') continue;
    const definition: string[] = [];
    if (tokenizeLine(directive.rest, definition)) isAmbiguous = true;
    const name = definition.shift() ?? '';
    const earlier = macros.get(name);
    if (earlier) earlier.push(definition);
    else macros.set(name, [definition]);
  }
  return { code, macros, isAmbiguous };
}
