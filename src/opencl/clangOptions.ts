import { EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from './devices';
import { fatalOptionIn, quirksOf } from './quirks';

/** Patterns for the options that take the next word as their value, from `clang -cc1 --help`. */
const OPTIONS_WITH_VALUE = `[DFIUox] M[QT] X.* i.* .*-isystem .*-include analyze.* (aux-)?(target-.*|triple)
  .*-(file|dir|directory|path|output)
  (add-)?plugin(-arg-.*)? load ast-(dump-filter|merge) code-completion-at default-function-attr dependency-dot
  dwarf-debug-flags error-on-deserialized-decl exception-model f.*-(depth|limit|steps|lines|class|format|category|feature)
  fcuda-include-gpubinary ftabstop f(type-)?visibility function-alignment main-file-name mdebug-pass m(e|float-)abi mfpmath
  mlimit-float-precision mlink-builtin-bitcode mllvm mregparm m(relocation|thread)-model msmall-data-limit mtp opt-record-.*
  pic-level record-command-line stack-protector(-buffer-size)? tune-cpu`;
const TAKES_VALUE = new RegExp(`^--?(${OPTIONS_WITH_VALUE.split(/\s+/).join('|')})$`);

/**
 * Throws `INVALID_VALUE` for build options that would crash this device's driver, even if other drivers accept them.
 */
export function checkOptionsFor(device: DeviceInfo, flags: string): void {
  if (flags === '' || !quirksOf(device).passesOptionsToClang) return;
  const refuse = (text: string, advice: string): EasyCLError =>
    new EasyCLError('INVALID_VALUE', `${device.platform.name} cannot take "${text}" in the build options. ${advice}`);
  const fatal = fatalOptionIn(device, flags);
  if (fatal)
    throw refuse(
      fatal,
      fatal.length === 1
        ? 'It takes no word of one character: remove the option, or give it a longer value.'
        : 'Remove it.',
    );
  const words = flags.split(' ').filter(Boolean);
  for (let at = 0; at < words.length; at++) {
    const word = words[at]!;
    if (TAKES_VALUE.test(word)) at++;
    else if (!word.startsWith('-'))
      throw refuse(
        word,
        `It is not an option, nor a value of ${words[at - 1]}. Remove it; a value can have no spaces.`,
      );
  }
}
