// C++ EasyCL's templates contain Lua, and easycl's contain JavaScript. This file recognises Lua, so that the error can show
// the JavaScript to write instead. The translation is only advice, and is never run.

/** A template tag that holds Lua. `offset` is the Lua's position in the template. */
export class LuaSyntaxError extends Error {
  constructor(
    readonly offset: number,
    [open, close]: readonly [string, string],
    code: string,
    javascript: string,
  ) {
    super(`${open} ${code} ${close} is Lua, and templates here hold JavaScript. Write ${open} ${javascript} ${close}`);
  }
}

/** Translates Lua's operators and names to JavaScript's. String literals are left alone. */
export function expressionFromLua(lua: string): string {
  const translate = (code: string): string =>
    code
      .replace(/~=/g, '!=')
      .replace(/\band\b/g, '&&')
      .replace(/\bor\b/g, '||')
      .replace(/\bnot\s+/g, '!')
      .replace(/\bnil\b/g, 'undefined')
      .replace(/(?<!\.)\.\.(?!\.)/g, '+')
      .replace(/(?<![.\w])#([A-Za-z_][\w.]*)/g, '$1.length')
      .replace(/\bmath\./g, 'Math.')
      .replace(/\btostring\(/g, 'String(');
  return lua.replace(/("[^"]*"|'[^']*')|[^"']+/g, (part, string) => (string ? part : translate(part)));
}

/** For each kind of Lua statement: a pattern, and a function from its captured groups to JavaScript. */
const LUA_STATEMENTS: [RegExp, (...parts: string[]) => string][] = [
  [
    /^for\s+(\w+)\s*=\s*((?:[^,(]|\([^)]*\))+),\s*((?:[^,(]|\([^)]*\))+?)(?:,\s*(.+?))?\s+do\b/,
    (name, from, to, step) =>
      `for (let ${name} = ${from}; ${name} ${step?.startsWith('-') ? '>=' : '<='} ${to}; ${name}${step ? ` += ${step}` : '++'}) {`,
  ],
  [/^for\s+(?:\w+\s*,\s*)?(\w+)\s+in\s+i?pairs\((.*)\)\s*do\b/, (name, list) => `for (const ${name} of ${list}) {`],
  [/^if\b(.*)\bthen\b/, (test) => `if (${test.trim()}) {`],
  [/^elseif\b(.*)\bthen\b/, (test) => `} else if (${test.trim()}) {`],
  [/^while\b(.*)\bdo\b/, (test) => `while (${test.trim()}) {`],
  [/^(?:local\s+)?function\s+(\w+\([\w\s,]*\))(?!\s*\{)/, (head) => `function ${head} {`],
  [/^repeat$/, () => 'do {'],
  [/^until\s(.*)/, (test) => `} while (!(${test}));`],
  [/^--(.*)/, (comment) => `//${comment}`],
  [/^local\s+(\w.*)/, (rest) => `let ${rest};`],
  [/^else$/, () => '} else {'],
  [/^end(?=$|;|\s+end\b)/, () => '}'],
];

function statementFromLua(line: string): string | undefined {
  for (const [pattern, rewrite] of LUA_STATEMENTS) {
    const match = pattern.exec(line);
    if (!match) continue;
    const rest = line
      .slice(match[0].length)
      .trim()
      .replace(/\bend\b/g, '}');
    return expressionFromLua(`${rewrite(...match.slice(1))} ${rest}`.trim());
  }
  return undefined;
}

/**
 * Finds the first line of Lua in a template. Call it only after the template has failed, since some Lua is valid
 * JavaScript too.
 */
export function findLua(template: string): LuaSyntaxError | undefined {
  for (const tag of template.matchAll(/(<%[=~]?|\{%|\{\{)([^]{0,2000}?)(%>|%\}|\}\})/g)) {
    const [, open = '', code = '', close = ''] = tag;
    for (const { 0: text, index } of code.matchAll(/.+/g)) {
      const line = text.trim().slice(0, 200);
      const isValue = open !== '<%' && open !== '{%';
      const javascript =
        (isValue ? undefined : statementFromLua(line)) ?? expressionFromLua(line.replace(/\/\/.*/, ''));
      if (javascript !== line.replace(/\/\/.*/, ''))
        return new LuaSyntaxError(tag.index + open.length + index, [open, close], line, javascript);
    }
  }
  return undefined;
}
