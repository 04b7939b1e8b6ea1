import type { Eta } from 'eta';

type Token = ReturnType<Eta['parse']>[number];

/** A tag of a template: its code, and the line that it starts on. */
export interface Tag {
  readonly code: string;
  readonly line: number;
}

/** What a compiled template works with. `res` and `f` are the names that Eta's generated code uses. */
export interface Output {
  res: string;
  /** The index of the last tag that was entered. */
  tag: number;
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
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the one way to load it both late and at once
  const loaded = require('./eta.js') as { Eta: typeof Eta };
  return (eta = new loaded.Eta({ autoEscape: false, autoTrim: false, autoFilter: true }));
}

/** Code that continues a statement, so that no other statement may come before it. */
const CONTINUES = /^(else|case|default|catch|finally|while)\b|^[^\w$]/;

/** Eta parses the template and generates its code. The wrapper adds the scope, and the position that errors need. */
export function compileTemplate(text: string): CompiledTemplate {
  const tags: Tag[] = [];
  let [position, line] = [0, 1];
  const advance = (to: number): void => {
    for (; position < to; position++) if (text[position] === '\n') line++;
  };
  const tokens = engine()
    .parse(text)
    .map((token): Token => {
      if (typeof token === 'string') return token;
      advance(text.indexOf(token.val, text.indexOf('<%', position) + 2));
      const mark = `__eta.tag = ${tags.push({ code: token.val, line }) - 1}`;
      advance(text.indexOf('%>', position + token.val.length));
      if (token.t !== 'e') return { ...token, val: `(${mark}, ${token.val}\n)` };
      return CONTINUES.test(token.val) ? token : { ...token, val: `${mark}; ${token.val}` };
    });
  // Strict inside the `with`, so that an assignment to an undeclared name cannot leak into the next template.
  const body = `with (__scope) return (__eta) => { 'use strict';\n${engine().compileBody(tokens)}\n};`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- a template is code
  const bind = new Function('__scope', body) as (scope: object) => (output: Output) => void;
  return { tags, run: (scope, output) => bind(scope)(output) };
}
