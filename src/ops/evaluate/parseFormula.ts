import { EasyCLError } from '../../errors/EasyCLError';
import { NUMERIC_TYPES, type Scalar } from '../../layout/types';
import { tokenize } from '../../source/preprocess/tokenize';
import { FUNCTIONS } from './functions';

/** An expression of `evaluate`. It has C's syntax, but no types yet: those come from the values of each call. */
export type Formula = { readonly operands: readonly Formula[] } & (
  | { readonly kind: 'literal'; readonly text: string; readonly isWhole: boolean }
  /** An `element` is a name with brackets, and its operand is the index. */
  | { readonly kind: 'name' | 'element' | 'call'; readonly name: string }
  | { readonly kind: 'unary' | 'binary'; readonly operator: string }
  | { readonly kind: 'cast'; readonly to: Scalar }
  | { readonly kind: 'choice' | 'group' }
);

const MAX_TOKENS = 2000;
/** From the loosest to the tightest. */
const LEVELS = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].map((each) =>
  each.split(' '),
);
const WHOLE = /^(0|[1-9]\d*|0x[\da-f]+)$/i;
const FRACTION = /^((?:\d+\.\d*|\.\d+)(?:e[+-]?\d+)?|\d+e[+-]?\d+)f?$/i;

export function formulaError(expression: string, problem: string): EasyCLError {
  const shown = expression.length > 80 ? `${expression.slice(0, 80)}...` : expression;
  return new EasyCLError('INVALID_VALUE', `evaluate(${JSON.stringify(shown)}): ${problem}`);
}

export function parseFormula(expression: string): Formula {
  const tokens = tokenize(expression.replace(/\s+/g, ' ').trim(), { file: '', line: 0 });
  let at = 0;
  const fail = (problem: string): never => {
    throw formulaError(expression, problem);
  };
  const unexpected = (wanted: string): never =>
    fail(`${wanted} is missing ${at < tokens.length ? `before "${tokens[at]!.text}"` : 'at the end'}.`);
  const take = (text: string): boolean => tokens[at]?.text === text && ++at > 0;
  const before = (closing: string): Formula => {
    const inner = choice();
    return take(closing) ? inner : unexpected(`"${closing}"`);
  };

  function call(name: string): Formula {
    const operands = [choice()];
    while (take(',')) operands.push(choice());
    if (!take(')')) unexpected('")"');
    const count =
      FUNCTIONS.get(name)?.count ?? fail(`there is no function ${name}. Use one of OpenCL's math functions.`);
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
      const spelled = WHOLE.test(text) ? text : FRACTION.exec(text)?.[1];
      return {
        kind: 'literal',
        text: spelled ?? fail(`${text} is not a plain number.`),
        isWhole: WHOLE.test(text),
        operands: [],
      };
    }
    if (kind === 'name') {
      if (take('(')) return call(text);
      return take('[') ? { kind: 'element', name: text, operands: [before(']')] } : { kind, name: text, operands: [] };
    }
    if (text !== '(') return { kind: 'unary', operator: text, operands: [operand()] };
    const type = tokens[at + 1]?.text === ')' ? NUMERIC_TYPES.get(tokens[at]!.text) : undefined;
    if (type?.width !== 1 || type.name === 'half') return { kind: 'group', operands: [before(')')] };
    at += 2;
    return { kind: 'cast', to: type.scalar, operands: [operand()] };
  }

  function binary(least: number): Formula {
    for (let left = operand(); ;) {
      const operator = tokens[at]?.text ?? '';
      const level = LEVELS.findIndex((operators) => operators.includes(operator));
      if (level < least) return left;
      at++;
      left = { kind: 'binary', operator, operands: [left, binary(level + 1)] };
    }
  }

  function choice(): Formula {
    const test = binary(0);
    return take('?') ? { kind: 'choice', operands: [test, before(':'), choice()] } : test;
  }

  if (tokens.length > MAX_TOKENS) fail(`it has over ${MAX_TOKENS} tokens. Use elementwise, or several calls.`);
  const formula = choice();
  if (tokens[at]?.text.endsWith('=')) fail('it cannot assign. Give the array that takes the result as { out }.');
  if (tokens[at]?.text === '.') fail('it has no members. Write exp(x), not Math.exp(x).');
  return at === tokens.length
    ? formula
    : /^[)\],;]$/.test(tokens[at]!.text)
      ? fail(`"${tokens[at]!.text}" is out of place.`)
      : unexpected('an operator');
}
