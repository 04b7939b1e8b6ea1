// Checks the words of a build or link options string. Some drivers pass the options to Clang as its command line. Clang
// takes a word that is not an option as another file to compile, and the driver crashes. Vendors have options of their
// own, so this file refuses only what is wrong for every driver.

import { EasyCLError } from '../../errors/EasyCLError';

/** Options whose value is itself an option, for another tool, as in `-mllvm -some-flag`. */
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

/** How to fix a stray `word`. `previous` has the option that precedes it, and that option's value. */
function adviceFor(word: string, previous: readonly string[]): string {
  if (/^[\u2010-\u2015\u2212]/.test(word))
    return `It starts with a typographic dash: write ${word.replace(/^./, '-')}, with a hyphen.`;
  if (word.startsWith('@')) return 'Options are not read from files: pass the text of the file.';
  if (/^-*$/.test(word)) return 'Remove it, or join it to the name of its option.';
  if (/^[A-Za-z_]\w*=/.test(word)) return `To define a macro, write -D ${word}.`;
  const [option = '', value = option.slice(2)] = previous;
  if (/^-[DI]/.test(option))
    return `If it is part of the value before it, use double quotes: ${option.slice(0, 2)} "${value} ${word}".`;
  return 'An option starts with a hyphen, a macro with -D, and a folder of headers with -I.';
}

/** Refuses a word that is neither an option nor the value of one, and an option that lacks its value. */
export function checkOptionWords(words: readonly string[]): void {
  let previous: string[] = [];
  // True after an unknown option, which may be a vendor's and take values.
  let mayBeValue = false;
  for (let at = 0; at < words.length; at++) {
    const word = words[at]!;
    const isOption = /^--?[^-]/.test(word);
    if (word === '' || (mayBeValue && /^[^-@\u2010-\u2015\u2212]/.test(word))) continue;
    if (!isOption) {
      const message = `The build options have a word that is not an option: "${word}". ${adviceFor(word, previous)}`;
      throw new EasyCLError('INVALID_VALUE', message);
    }
    previous = [word];
    mayBeValue = false;
    if (/^-[DUI]$/.test(word) || passesOption(word) || NEEDS_VALUE.test(word)) {
      const value = words[++at];
      if (!value || (NEEDS_VALUE.test(word) && value.startsWith('-'))) throw missingValue(word);
      previous.push(value);
    } else {
      mayBeValue = !isMacroOrFolder(word) && !TAKES_NO_VALUE.test(word);
    }
  }
}
