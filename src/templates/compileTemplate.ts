import type { Eta } from 'eta';

type Token = ReturnType<Eta['parse']>[number];

/** A tag of a template: its code, and the line that it starts on. */
export interface Tag {
  readonly code: string;
  readonly line: number;
}

/** The state of one run of a compiled template. Eta's generated code fixes the names `res` and `f`. */
export interface Output {
  /** The text rendered so far. */
  res: string;
  /** The index of the last tag that was entered. */
  tag: number;
  /** Converts the value of a `<%= %>` tag to text. */
  f(value: unknown): string;
}

export interface CompiledTemplate {
  readonly tags: readonly Tag[];
  readonly run: (scope: object, output: Output) => void;
}

let eta: Eta | undefined;

/** Loaded on first use: a script without templates should not pay for it. */
function engine(): Eta {
  if (eta) return eta;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only require() loads lazily and synchronously
  const loaded = require('./eta.js') as { Eta: typeof Eta };
  eta = new loaded.Eta({ autoEscape: false, autoTrim: false, autoFilter: true });
  return eta;
}

/** Code such as `} else {` that continues an earlier statement, so that no statement can be inserted before it. */
const CONTINUES_STATEMENT = /^(else|case|default|catch|finally|while)\b|^[^\w$]/;

/**
 * Compiles a template to a function. Eta parses it and generates the code. This adds the variables' scope, and makes
 * each tag record its index when it runs, so that an error can give its line.
 */
export function compileTemplate(text: string): CompiledTemplate {
  const tags: Tag[] = [];
  let position = 0;
  let line = 1;
  const advance = (to: number): void => {
    for (; position < to; position++) if (text[position] === '\n') line++;
  };
  const tokens = engine()
    .parse(text)
    .map((token): Token => {
      if (typeof token === 'string') return token;
      advance(text.indexOf(token.val, text.indexOf('<%', position) + 2));
      const mark = `__eta.tag = ${tags.length}`;
      tags.push({ code: token.val, line });
      advance(text.indexOf('%>', position + token.val.length));
      // Eta's type 'e' is a `<% code %>` tag. The other types insert the value of an expression.
      if (token.t !== 'e') return { ...token, val: `(${mark}, ${token.val}\n)` };
      return CONTINUES_STATEMENT.test(token.val) ? token : { ...token, val: `${mark}; ${token.val}` };
    });
  // Strict inside the `with`, so that an assignment to an undeclared name cannot leak into the next template.
  const body = `with (__scope) return (__eta) => { 'use strict';\n${engine().compileBody(tokens)}\n};`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- a template is code
  const bind = new Function('__scope', body) as (scope: object) => (output: Output) => void;
  return { tags, run: (scope, output) => bind(scope)(output) };
}
