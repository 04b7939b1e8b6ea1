import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import { tokenize } from '../../source/preprocess/tokenize';
import { FUNCTIONS } from './functions';

/** The syntax tree of an `evaluate` expression. It has no types, since those depend on the values of each call. */
export type Formula = { readonly operands: readonly Formula[] } & (
  | { readonly kind: 'literal'; readonly text: string; readonly isWhole: boolean }
  /** An `element` is a name with brackets, and its operand is the index. */
  | { readonly kind: 'name' | 'element' | 'call'; readonly name: string }
  | { readonly kind: 'unary' | 'binary'; readonly operator: string }
  | { readonly kind: 'cast'; readonly to: Scalar }
  /** A `choice` is `a ? b : c`, and a `group` is an expression in parentheses. */
  | { readonly kind: 'choice' | 'group' }
);

const MAX_TOKENS = 2000;
/** The binary operators by precedence, lowest first. */
const PRECEDENCE = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].map((each) =>
  each.split(' '),
);
const WHOLE = /^(0|[1-9]\d*|0x[\da-f]+)$/i;
const FRACTION = /^((?:\d+\.\d*|\.\d+)(?:e[+-]?\d+)?|\d+e[+-]?\d+)f?$/i;

export function formulaError(expression: string, problem: string): EasyCLError {
  const shown = expression.length > 80 ? `${expression.slice(0, 80)}...` : expression;
  return new EasyCLError('INVALID_VALUE', `evaluate(${JSON.stringify(shown)}): ${problem}`);
}

/** A recursive-descent parser for the subset of C that `evaluate` accepts. */
export function parseFormula(expression: string): Formula {
  const tokens = tokenize(expression.replace(/\s+/g, ' ').trim(), { file: '', line: 0 });
  let at = 0;
  const fail = (problem: string): never => {
    throw formulaError(expression, problem);
  };
  const unexpected = (wanted: string): never =>
    fail(`${wanted} is missing ${at < tokens.length ? `before "${tokens[at]!.text}"` : 'at the end'}.`);
  /** Consumes the next token if it is `text`. */
  const take = (text: string): boolean => {
    if (tokens[at]?.text !== text) return false;
    at++;
    return true;
  };
  /** Parses an expression, and the token `closing` after it. */
  const closedBy = (closing: string): Formula => {
    const inner = choice();
    return take(closing) ? inner : unexpected(`"${closing}"`);
  };

  function call(name: string): Formula {
    const operands = [choice()];
    while (take(',')) operands.push(choice());
    if (!take(')')) unexpected('")"');
    const count =
      FUNCTIONS.get(name)?.arity ?? fail(`there is no function ${name}. Use one of OpenCL's math functions.`);
    if (count !== operands.length)
      fail(`${name} takes ${count} argument${count > 1 ? 's' : ''}, not ${operands.length}.`);
    return { kind: 'call', name, operands };
  }

  function operand(): Formula {
    const { text = '', kind } = tokens[at] ?? {};
    if (text === '*' && tokens[at - 1]?.text === '*') fail('there is no ** operator. Use pow(x, y).');
    if (kind !== 'name' && kind !== 'number' && !/^[-+!~(]$/.test(text)) unexpected('a value');
    at++;
    if (kind === 'number') {
      const digits = WHOLE.test(text) ? text : FRACTION.exec(text)?.[1];
      return {
        kind: 'literal',
        text: digits ?? fail(`${text} is not a plain number.`),
        isWhole: WHOLE.test(text),
        operands: [],
      };
    }
    if (kind === 'name') {
      if (take('(')) return call(text);
      return take('[')
        ? { kind: 'element', name: text, operands: [closedBy(']')] }
        : { kind, name: text, operands: [] };
    }
    if (text !== '(') return { kind: 'unary', operator: text, operands: [operand()] };
    const type = tokens[at + 1]?.text === ')' ? NUMERIC_TYPES.get(tokens[at]!.text) : undefined;
    if (type?.width !== 1 || type.name === 'half') return { kind: 'group', operands: [closedBy(')')] };
    at += 2;
    return { kind: 'cast', to: type.scalar, operands: [operand()] };
  }

  function binary(minLevel: number): Formula {
    for (let left = operand(); ;) {
      const operator = tokens[at]?.text ?? '';
      const level = PRECEDENCE.findIndex((operators) => operators.includes(operator));
      if (level < minLevel) return left;
      at++;
      left = { kind: 'binary', operator, operands: [left, binary(level + 1)] };
    }
  }

  function choice(): Formula {
    const test = binary(0);
    return take('?') ? { kind: 'choice', operands: [test, closedBy(':'), choice()] } : test;
  }

  if (tokens.length > MAX_TOKENS) fail(`it has over ${MAX_TOKENS} tokens. Use elementwise, or several calls.`);
  const formula = choice();
  if (tokens[at]?.text.endsWith('=')) fail('it cannot assign. Give the array that takes the result as { out }.');
  if (tokens[at]?.text === '.') fail('it has no members. Write exp(x), not Math.exp(x).');
  if (at === tokens.length) return formula;
  const leftover = tokens[at]!.text;
  return /^[)\],;]$/.test(leftover) ? fail(`"${leftover}" is out of place.`) : unexpected('an operator');
}
