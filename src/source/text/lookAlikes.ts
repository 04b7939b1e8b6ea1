import type { Diagnostic } from './diagnostics';

/**
 * Characters that word processors, web pages and non-English keyboards put into code, with a description and a fix for
 * each.
 */
const KINDS: [pattern: RegExp, what: string, fix: string][] = [
  [/[\u00a0\u2007\u202f]/, 'a no-break space', 'Replace it with a plain space'],
  [/\p{Z}/u, 'an unusual space', 'Replace it with a plain space'],
  [/\p{C}/u, 'an invisible character', 'Delete it'],
  [/[\p{Pd}\u2212]/u, 'a typographic dash', 'Replace it with -'],
  [/[\p{Pi}\p{Pf}]/u, 'a typographic quote', 'Replace it with " or \''],
  [/[\p{P}\p{S}\uff00-\uffef]/u, 'a symbol that is not ASCII', 'Type it again in ASCII'],
];
const COMMENT_OR_LITERAL = /\/\/.*|\/\*.*?(?:\*\/|$)|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/g;
const MAX_LINE = 4096;

function hintFor({ file, line, sourceLine, text }: Diagnostic): string | undefined {
  const code = sourceLine
    .slice(0, MAX_LINE)
    .replace(COMMENT_OR_LITERAL, ' ')
    .replace(/^.*\*\//, '');
  // Identifiers may have non-ASCII letters, so a letter is suspect only if it is in a name that the compiler does not know.
  const unknownName = /undeclared|unknown type|implicit declaration|no member/.test(text) ? text : '';
  for (const [character] of code.matchAll(/[^\t -~]/gu)) {
    const kind = KINDS.find(([pattern]) => pattern.test(character));
    if (!kind && !unknownName.includes(character)) continue;
    const what = kind?.[1] ?? `the letter ${character}, which is not ASCII`;
    const fix = kind?.[2] ?? 'If a Latin one was meant, type it again';
    const codePoint = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
    return `${file}:${line} has ${what} (U+${codePoint}). ${fix}.`;
  }
  return undefined;
}

/**
 * A hint about the first non-ASCII character that looks like ordinary code, on the lines that the compiler points at.
 */
export function lookAlikeHint(diagnostics: readonly Diagnostic[]): string | undefined {
  return diagnostics.map(hintFor).find(Boolean);
}
