import { expressionFromLua, LuaSyntaxError } from './lua';

/**
 * Whether the text in double braces is JavaScript, as in `{{n + 1}}`, and not a C initialiser such as `{{0}}`, `{{a,
 * b}}`, `{{.x = 1}}` or `{{(float)1}}`.
 */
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

/** Rewrites C++ EasyCL's tags, `{{value}}` and `{% code %}`, as Eta's. Every line keeps its number. */
export function bracesToEta(template: string): string {
  return template.replace(
    /\{\{([^{};\n]{1,500})\}\}|\{%([^%]*(?:(?<!\{)%(?!\})[^%]*)*)%\}/g,
    (whole, value: string | undefined, code: string | undefined, offset: number) => {
      if (code !== undefined) return `<% ${code} %>`;
      if (isExpression(value!)) return `<%= ${value} %>`;
      const javascript = expressionFromLua(value!.trim());
      // In a macro, `{{#name}}` is C's stringizing operator, not Lua's length operator.
      const isInMacro = /#\s*define\b/.test(template.slice(template.lastIndexOf('\n', offset) + 1, offset));
      if (isInMacro || !isExpression(javascript)) return whole;
      throw new LuaSyntaxError(offset, ['{{', '}}'], value!.trim(), javascript);
    },
  );
}
