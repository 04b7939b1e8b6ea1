/** C++ EasyCL's template syntax, `{{value}}` and `{% code %}`, rewritten for Eta without moving any line. */

export class LuaBlock extends Error {
  constructor(
    readonly offset: number,
    code: string,
    javascript: string,
  ) {
    super(`{% ${code} %} is Lua, and templates here hold JavaScript. Write {% ${javascript} %}`);
  }
}

const asJavaScript = (lua: string): string =>
  lua
    .replace(/~=/g, '!=')
    .replace(/\band\b/g, '&&')
    .replace(/\bor\b/g, '||')
    .replace(/\bnot\s+/g, '!');

const LUA: [RegExp, (...parts: string[]) => string][] = [
  [
    /^for\s+(\w+)\s*=\s*([^,]+),\s*([^,]+?)(?:,\s*(.+?))?\s+do\b/,
    (name, from, to, step) =>
      `for (let ${name} = ${from}; ${name} ${step?.startsWith('-') ? '>=' : '<='} ${to}; ${name}${step ? ` += ${step}` : '++'}) {`,
  ],
  [/^for\s+(?:\w+\s*,\s*)?(\w+)\s+in\s+i?pairs\((.*)\)\s*do\b/, (name, list) => `for (const ${name} of ${list}) {`],
  [/^if\b(.*)\bthen$/, (test) => `if (${asJavaScript(test.trim())}) {`],
  [/^elseif\b(.*)\bthen$/, (test) => `} else if (${asJavaScript(test.trim())}) {`],
  [/^while\b(.*)\bdo$/, (test) => `while (${asJavaScript(test.trim())}) {`],
  [/^local\s+(\w.*)/, (rest) => `let ${rest};`],
  [/^else$/, () => '} else {'],
  [/^end$/, () => '}'],
];

function checkNotLua(code: string, offset: number): void {
  const line = code.trim().split('\n', 1)[0]!.slice(0, 200).trim();
  for (const [pattern, rewrite] of LUA) {
    const match = pattern.exec(line);
    if (match) throw new LuaBlock(offset, line, rewrite(...match.slice(1)));
  }
}

/** Tells `{{n + 1}}` from C initialisers: `{{0}}`, `{{a, b}}`, `{{.x = 1}}`, `{{(float)1}}`. */
function isExpression(text: string): boolean {
  const code = text.replace(/"[^"]*"|'[^']*'/g, '0');
  if (!/(?<![\w.])[A-Za-z_$]/.test(code)) return false;
  let depth = 0;
  for (const character of code) {
    if ('(['.includes(character)) depth++;
    else if (')]'.includes(character)) depth--;
    else if (character === ',' && depth === 0) return false;
  }
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- parsed, and never called
    new Function(`return (${text})`);
    return true;
  } catch {
    return false;
  }
}

export function bracesToEta(template: string): string {
  return template.replace(
    /\{\{([^{};\n]{1,500})\}\}|\{%([^%]*(?:(?<!\{)%(?!\})[^%]*)*)%\}/g,
    (whole, value: string | undefined, code: string | undefined, offset: number) => {
      if (code === undefined) return isExpression(value!) ? `<%= ${value} %>` : whole;
      checkNotLua(code, offset);
      return `<% ${code} %>`;
    },
  );
}
