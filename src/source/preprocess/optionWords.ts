import { EasyCLError } from '../../errors/EasyCLError';

/**
 * Some drivers hand their options to Clang as its command line, where a word that is no option is one more file to compile,
 * and crash. Vendors have options of their own, so only what is wrong for every driver is refused here.
 */

/** Their value is an option for another tool. */
const PASSES_OPTION = /^-(mllvm|X(clang|linker|assembler|preprocessor))$/;
const NEEDS_VALUE = /^-(x|o|s|include(-pch)?|imacros|isystem|iquote|idirafter|triple|target-(cpu|feature))$/;
const TAKES_NO_VALUE = new RegExp(
  '=|^-(w|g|W.*|O.?|create-library|enable-link-options|cl-(single-precision-constant|denorms-are-zero|opt-disable|' +
    'mad-enable|no-signed-zeroe?s|unsafe-math-optimizations|finite-math-only|fast-relaxed-math|kernel-arg-info|' +
    'strict-aliasing|uniform-work-group-size|no-subgroup-ifp|fp32-correctly-rounded-divide-sqrt))$',
);

export const isMacroOrFolder = (word: string): boolean => /^-[DUI]/.test(word);
export const passesOption = (word: string): boolean => PASSES_OPTION.test(word);

function missingValue(option: string): EasyCLError {
  return new EasyCLError('INVALID_VALUE', `The build option ${option} needs a value after it.`);
}

/** `before` is the option that `word` follows, with its value. */
function adviceFor(word: string, before: readonly string[]): string {
  if (/^[\u2010-\u2015\u2212]/.test(word))
    return `It starts with a typographic dash: write ${word.replace(/^./, '-')}, with a hyphen.`;
  if (word.startsWith('@')) return 'Options are not read from files: pass the text of the file.';
  if (/^-*$/.test(word)) return 'Remove it, or join it to the name of its option.';
  if (/^[A-Za-z_]\w*=/.test(word)) return `To define a macro, write -D ${word}.`;
  const [option = '', value = option.slice(2)] = before;
  if (/^-[DI]/.test(option))
    return `If it is part of the value before it, use double quotes: ${option.slice(0, 2)} "${value} ${word}".`;
  return 'An option starts with a hyphen, a macro with -D, and a folder of headers with -I.';
}

/** Refuses a word that is neither an option nor the value of one, and an option that lacks its value. */
export function checkOptionWords(words: readonly string[]): void {
  let before: string[] = [];
  let mayBeValue = false;
  for (let at = 0; at < words.length; at++) {
    const word = words[at]!;
    const isOption = /^--?[^-]/.test(word);
    if (word === '' || (mayBeValue && /^[^-@\u2010-\u2015\u2212]/.test(word))) continue;
    if (!isOption) {
      const message = `The build options have a word that is not an option: "${word}". ${adviceFor(word, before)}`;
      throw new EasyCLError('INVALID_VALUE', message);
    }
    before = [word];
    mayBeValue = false;
    if (/^-[DUI]$/.test(word) || passesOption(word) || NEEDS_VALUE.test(word)) {
      const value = words[++at];
      if (!value || (NEEDS_VALUE.test(word) && value.startsWith('-'))) throw missingValue(word);
      before.push(value);
    } else {
      mayBeValue = !isMacroOrFolder(word) && !TAKES_NO_VALUE.test(word);
    }
  }
}
