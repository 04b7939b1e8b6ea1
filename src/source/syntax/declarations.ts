import { NUMERIC_TYPES } from '../../layout/types';
import { ELSE, ENDIF, IF, isName, type Tokens, UNREADABLE } from './tokens';

/** One top-level piece of a program. */
export interface Declaration {
  /** The names through which it is reached. Undefined if they cannot be told, so that every kernel reaches it. */
  readonly names: readonly string[] | undefined;
  readonly tokens: readonly string[];
  /** For a function, where its body starts in `tokens`. */
  readonly bodyStart?: number;
}

const CLOSERS = new Map([
  ['(', ')'],
  ['[', ']'],
  ['{', '}'],
]);
const TAGS = new Set(['struct', 'union', 'enum']);
const ATTRIBUTES = new Set(['__attribute__', '__attribute']);
const KEYWORDS =
  /^(__)?(typedef|struct|union|enum|const|volatile|restrict|(un)?signed|void|global|local|constant|private|attribute_*|size_t|bool)$/;
/** Ways to give a function a second name, out of the scan's sight. */
export const ALIASING = /^_*(asm|alias|weakref|ifunc)_*$/;

const isCloser = (token: string): boolean => token === ')' || token === ']' || token === '}';

/** Whether brackets match, whichever arms of the `#if` groups are taken. */
function isBalanced(tokens: readonly string[]): boolean {
  const open: string[] = [];
  for (const token of tokens) {
    if (token === ELSE) {
      if (open.at(-1) !== ENDIF) return false;
    } else if (token === IF) open.push(ENDIF);
    else if (CLOSERS.has(token)) open.push(CLOSERS.get(token)!);
    else if ((token === ENDIF || isCloser(token)) && open.pop() !== token) return false;
  }
  return open.length === 0;
}

/** The macros that could end one declaration and start another, directly or through other macros. */
function structuralMacros(macros: Tokens['macros']): Set<string> {
  const structural = new Set<string>();
  const users = new Map<string, string[]>();
  for (const [name, definitions] of macros) {
    for (const token of definitions.flat()) {
      if (['{', ';', 'typedef', UNREADABLE].includes(token) || ALIASING.test(token)) structural.add(name);
      if (!macros.has(token)) continue;
      if (!users.has(token)) users.set(token, []);
      users.get(token)!.push(name);
    }
  }
  for (const name of structural) for (const user of users.get(name) ?? []) structural.add(user);
  return structural;
}

/** A piece of code, and the positions in it of the tokens outside all brackets, opening brackets included. */
interface Piece {
  readonly tokens: string[];
  readonly outer: number[];
}

function* piecesOf(code: readonly string[]): Generator<Piece> {
  let piece: Piece = { tokens: [], outer: [] };
  let depth = 0;
  let inFunction = false;
  for (const token of code) {
    const { tokens, outer } = piece;
    if (tokens.length === 0 && (token === IF || token === ELSE || token === ENDIF)) continue;
    if (depth === 0) {
      // A brace opens a function's body if a parenthesis came before it that is not an attribute's.
      if (token === '(' && !ATTRIBUTES.has(tokens.at(-1) ?? '')) inFunction = true;
      outer.push(tokens.length);
    }
    tokens.push(token);
    if (CLOSERS.has(token)) depth++;
    else if (isCloser(token)) depth--;
    if (depth === 0 && (token === ';' || (token === '}' && inFunction))) {
      yield piece;
      piece = { tokens: [], outer: [] };
      inFunction = false;
    }
  }
  if (piece.tokens.length > 0) yield piece;
}

function classify({ tokens, outer }: Piece, macros: Tokens['macros'], structural: Set<string>): Declaration {
  const last = outer.at(-1)!;
  const head = tokens.slice(0, last);
  const lists = outer.filter((at) => tokens[at] === '(' && !ATTRIBUTES.has(tokens[at - 1] ?? ''));
  const anywhere = { names: undefined, tokens };
  if (outer.some((at) => tokens[at]!.startsWith('#'))) return anywhere;
  if (head.some((token) => structural.has(token) || ALIASING.test(token))) return anywhere;

  if (tokens[last] === ';' && (tokens[0] === 'typedef' || (TAGS.has(tokens[0]!) && lists.length === 0))) {
    const declared = outer.map((at) => tokens[at]!).filter(isName);
    const tagged = tokens.filter((_, at) => TAGS.has(tokens[at - 1] ?? ''));
    const names = [...declared, ...tagged].filter(
      (name) => isName(name) && !NUMERIC_TYPES.has(name) && !KEYWORDS.test(name),
    );
    const isPlain =
      lists.length === 0 && !names.some((name) => macros.has(name)) && !tagged.some((name) => ATTRIBUTES.has(name));
    return isPlain ? { names, tokens } : anywhere;
  }

  const name = lists.length === 1 ? tokens[lists[0]! - 1] : undefined;
  const isFunction = isName(name) && !macros.has(name) && !head.includes('{') && !head.includes('=');
  if (!isFunction) return anywhere;
  if (tokens[last] === '{') return { names: [name], tokens, bodyStart: last };
  // A prototype adds only its attributes, and must not make its function look used.
  return head.includes('typedef') ? anywhere : { names: [name], tokens };
}

/** Splits a program into declarations. Where macros or `#if` blur their edges, all the code is one declaration. */
export function declarationsOf({ code, macros }: Tokens): Declaration[] {
  const isClear = isBalanced(code) && [...macros.values()].every((definitions) => definitions.every(isBalanced));
  if (!isClear) return [{ names: undefined, tokens: code }];
  const structural = structuralMacros(macros);
  return [...piecesOf(code)].map((piece) => classify(piece, macros, structural));
}
