import { checkSignal } from '../../errors/abort';
import { checkOptions, checkRecord, checkString, invalid } from '../../errors/checks';
import { isIdentifier } from '../../layout/types';
import { type PathLike, toPath } from '../text/files';
import { logicalLines } from '../text/lines';
import { checkOptionWords, isMacroOrFolder, passesOption } from './optionWords';

/** The value of a macro. A string is OpenCL C; `true` and `false` are 1 and 0. */
export type DefineValue = string | number | bigint | boolean;

export interface BuildSettings {
  /** Compiler options, such as `'-D N=4 -cl-fast-relaxed-math'`. */
  readonly options?: string;
  /** Macros to define. */
  readonly defines?: Readonly<Record<string, DefineValue>>;
  /** Where to look for headers that are not beside the including file. */
  readonly includeDirs?: readonly PathLike[];
  /** Also stores the program under this name, for `loadProgram`. */
  readonly tag?: string;
  /** What errors and profiles call a source string. */
  readonly name?: string;
  /** Cancels an asynchronous build. A blocking one only checks it first. */
  readonly signal?: AbortSignal;
}

/** Compiler options as a string, or the longer form. */
export type BuildOptions = string | BuildSettings;

export interface ParsedOptions {
  /** `#define` and `#undef` lines. Drivers split and quote option strings in different ways, so macros go as source. */
  readonly prelude: string;
  readonly includeDirs: readonly string[];
  /** The options that are left for the compiler. */
  readonly flags: string;
  readonly tag: string | undefined;
  readonly name?: string | undefined;
}

/** Splits at spaces. Double quotes group and are dropped, as drivers do it, and `\"` is a quote. */
function splitWords(options: string): string[] {
  const words: string[] = options.match(/(?:\\"|"(?:\\"|[^"])*"|[^\s"])+|"/g) ?? [];
  if (words.includes('"') || options.includes('\0')) {
    throw invalid('The build options', 'text whose double quotes are all closed', options);
  }
  return words.map((word) => word.replace(/\\"|"/g, (quote) => (quote === '"' ? '' : '"')));
}

function defineLine(head: string, body: string): string {
  if (!/^[A-Za-z_]\w*(\([\w\s,.]*\))?$/.test(head) || /[\r\n]/.test(head)) {
    throw invalid("A macro's name", 'a C identifier', head);
  }
  if (/[\r\n\0]|(\\|\?\?\/)\s*$/.test(body) || logicalLines(body).endsInComment) {
    throw invalid(`The value of the macro ${head}`, 'one line, with no open comment and no final backslash', body);
  }
  return `#define ${head} ${body}\n`;
}

function bodyOf(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  throw invalid(`defines.${name}`, 'a string, a finite number, a bigint or a boolean', value);
}

/** Link options go to the driver as they are written. */
export function checkLinkOptions(options: string): void {
  checkOptionWords(splitWords(options));
}

export function settingsOf(options: BuildOptions | undefined): BuildSettings {
  if (options === undefined || typeof options === 'string') return { options };
  checkOptions('build', options, ['options', 'defines', 'includeDirs', 'tag', 'name', 'signal']);
  checkSignal('build', options.signal);
  return options;
}

export function parseOptions(buildOptions: BuildOptions | undefined): ParsedOptions {
  const { options = '', defines = {}, includeDirs = [], tag, name } = settingsOf(buildOptions);
  if (!Array.isArray(includeDirs)) throw invalid('includeDirs', 'an array of folders', includeDirs);
  const folders = includeDirs.map((folder) => toPath('Each of includeDirs', folder));
  if (name !== undefined && !/^[^\0\r\n]+$/.test(checkString('name', name)))
    throw invalid('name', 'one line of text', name);
  const flags: string[] = [];
  let prelude = '';

  const words = checkString('options', options) === '' ? [] : splitWords(options);
  checkOptionWords(words);
  for (let at = 0; at < words.length; at++) {
    const word = words[at]!;
    if (!isMacroOrFolder(word)) {
      flags.push(word);
      if (passesOption(word)) flags.push(words[++at]!);
      continue;
    }
    const value = word.slice(2) || words[++at]!;
    const equals = value.indexOf('=');
    if (word[1] === 'I') folders.push(toPath('-I', value));
    else if (word[1] === 'D')
      prelude += equals < 0 ? defineLine(value, '1') : defineLine(value.slice(0, equals), value.slice(equals + 1));
    else if (isIdentifier(value)) prelude += `#undef ${value}\n`;
    else throw invalid('The name after -U', 'a C identifier', value);
  }
  // Sorted, so that the order of an object's keys does not change the cache key.
  for (const macro of Object.keys(checkRecord('defines', defines)).sort()) {
    prelude += defineLine(macro, bodyOf(macro, defines[macro]));
  }
  return {
    prelude,
    includeDirs: folders,
    flags: flags.join(' '),
    tag: tag === undefined ? undefined : checkString('tag', tag),
    name,
  };
}
