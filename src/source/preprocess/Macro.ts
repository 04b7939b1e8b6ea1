// Parses a macro's definition, and builds the replacement for one use: arguments, `#`, `##` and `__VA_OPT__`.

import { type Budget, nested, Unreadable } from '../text/Unreadable';
import { type Position, sourceTextOf, type Token, tokenize } from './tokenize';

export interface Macro {
  readonly name: string;
  /** Undefined for a macro without parentheses. */
  readonly parameters: readonly string[] | undefined;
  /** Whether the last parameter takes all remaining arguments. */
  readonly isVariadic: boolean;
  readonly body: readonly Token[];
}

/** Reads what follows `#define`. */
export function parseMacro(tokens: readonly Token[]): Macro {
  const [head, opening] = tokens;
  if (head?.kind !== 'name') throw new Unreadable('has a #define with no name');
  const name = head.text;
  if (opening?.text !== '(' || opening.hasSpaceBefore)
    return { name, parameters: undefined, isVariadic: false, body: tokens.slice(1) };
  const closing = tokens.findIndex(({ text }) => text === ')');
  if (closing < 0) throw new Unreadable(`has a macro ${name} that cannot be read`);
  const list = tokens.slice(2, closing);
  const parameters = list.filter(({ kind }) => kind === 'name').map(({ text }) => text);
  const isVariadic = list.at(-1)?.text === '...';
  if (isVariadic && list.at(-2)?.kind !== 'name') parameters.push('__VA_ARGS__');
  return { name, parameters, isVariadic, body: tokens.slice(closing + 1) };
}

/** The `#` operator. */
function stringify(tokens: readonly Token[], at: Position): Token {
  const escaped = tokens.map((token) =>
    token.kind === 'string' || token.kind === 'character'
      ? { ...token, text: token.text.replace(/["\\]/g, '\\$&') }
      : token,
  );
  return { text: `"${sourceTextOf(escaped)}"`, kind: 'string', hasSpaceBefore: true, at };
}

/**
 * The driver's macros that expand to a bare number. The front end leaves them unexpanded, so pasting one onto a name
 * would give a different token than the compiler gets.
 */
const DRIVER_NUMBER_MACRO =
  /^(__(?!LINE|FILE|COUNTER)[A-Z]\w*__|__clang\w*__|__opencl_c_\w+|CL_VERSION_\d_\d|CLK_\w+|cl_(khr|ext|amd|arm|intel|nv)_\w+|CHAR_BIT|([SU]?CHAR|U?(SHRT|INT|LONG))_MAX|(FLT|DBL|HALF)_(\w*DIG|RADIX|MAX_\w*EXP))$/;

/** The `##` operator. */
function paste(left: Token, right: Token): Token {
  const unknown = [left, right].find(({ text }) => DRIVER_NUMBER_MACRO.test(text));
  if (unknown) throw new Unreadable(`pastes its driver's macro ${unknown.text}`);
  const [token, ...more] = tokenize(left.text + right.text, left.at);
  if (!token || more.length > 0) throw new Unreadable(`pastes ${left.text} and ${right.text}`);
  return { ...token, hasSpaceBefore: left.hasSpaceBefore };
}

/** The index of the bracket that closes `tokens[opening]`. Unless `countsAllBrackets`, only parentheses nest. */
export function closingBracketOf(tokens: readonly Token[], opening: number, countsAllBrackets = true): number {
  for (let at = opening, depth = 0; at < tokens.length; at++) {
    const { text } = tokens[at]!;
    if (!countsAllBrackets && text !== '(' && text !== ')') continue;
    if (text === '(' || text === '[' || text === '{') depth++;
    else if ((text === ')' || text === ']' || text === '}') && --depth === 0) return at;
  }
  throw new Unreadable('has a bracket that is not closed');
}

/** The replacement for the macro named by the token `use`. `expand` expands the macros in one argument. */
export function substitute(
  macro: Macro,
  use: Token,
  args: readonly (readonly Token[])[],
  expand: (argument: readonly Token[]) => Token[],
  budget: Budget,
): Token[] {
  const { parameters = [], isVariadic } = macro;
  const { at } = use;
  const expanded: Token[][] = [];
  const argument = (index: number): readonly Token[] => args[index] ?? [];
  const expansionOf = (index: number): Token[] => (expanded[index] ??= expand(argument(index)));
  const lastParameter = parameters.length - 1;

  const substituteIn = (body: readonly Token[]): Token[] => {
    const result: Token[] = [];
    let isPasting = false;
    /** Whether the left side of a `##` here would be an empty argument. */
    let isLeftEmpty = true;
    for (let index = 0; index < body.length; index++) {
      const token = body[index]!;
      if (token.text === '##') {
        isPasting = true;
        continue;
      }
      const parameter = parameters.indexOf(token.text);
      let replacement: readonly Token[];
      if (token.text === '#' && macro.parameters) {
        const operand = parameters.indexOf(body[++index]?.text ?? '');
        if (operand < 0) throw new Unreadable(`has a macro ${macro.name} that cannot be read`);
        replacement = [stringify(argument(operand), at)];
      } else if (token.text === '__VA_OPT__' && isVariadic) {
        const closing = closingBracketOf(body, index + 1, false);
        budget.spend(closing - index);
        replacement =
          expansionOf(lastParameter).length > 0 ? nested(() => substituteIn(body.slice(index + 2, closing))) : [];
        index = closing;
      } else if (parameter < 0) {
        replacement = [{ ...token, at }];
      } else {
        replacement = isPasting || body[index + 1]?.text === '##' ? argument(parameter) : expansionOf(parameter);
      }
      // Searching a long parameter list takes time too.
      budget.spend(replacement.length + 1 + (parameters.length >> 4));

      // GNU's `, ## __VA_ARGS__` pastes nothing. It drops the comma if the variadic arguments are omitted, but not if
      // they are present and empty.
      if (isPasting && isVariadic && parameter === lastParameter && body[index - 2]?.text === ',') {
        if (args.length === lastParameter) result.pop();
        isPasting = false;
      }
      replacement.forEach((each, position) => {
        if (position > 0) result.push(each);
        else if (isPasting && !isLeftEmpty && result.length > 0) result.push(paste(result.pop()!, each));
        else result.push({ ...each, hasSpaceBefore: token.hasSpaceBefore });
      });
      // Pasting and stringifying can build very long tokens, so those are charged by length.
      if (isPasting || token.text === '#') budget.spend((result.at(-1)?.text.length ?? 0) >> 3);
      isLeftEmpty = replacement.length === 0 && (isLeftEmpty || !isPasting);
      isPasting = false;
    }
    return result;
  };

  const result = substituteIn(macro.body);
  if (result[0]) result[0] = { ...result[0], hasSpaceBefore: use.hasSpaceBefore };
  return result;
}
