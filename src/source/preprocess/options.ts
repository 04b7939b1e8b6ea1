// Checks a user's build options, and splits them into macros, include folders and flags for the compiler.

import { checkSignal } from '../../errors/abort';
import { checkOptions, checkRecord, checkString, invalid } from '../../errors/checks';
import { isIdentifier } from '../../layout/types';
import { type PathLike, toPath } from '../text/files';
import { logicalLines } from '../text/lines';
import { checkOptionWords, isMacroOrFolder, passesOption } from './optionWords';

/**
 * The value of a macro in `defines`. A string is one line of OpenCL C, and `true` and `false` become 1 and 0. A number
 * is written as JavaScript prints it, so `2.0` becomes the integer `2`: use `float(2)` or `double(2)` for a
 * floating-point constant.
 */
export type DefineValue = string | number | bigint | boolean;

/** The options of a build, as an object. An unknown key or a bad value throws `INVALID_VALUE`. */
export interface BuildSettings {
  /**
   * Options for the OpenCL compiler, such as `'-D N=4 -cl-fast-relaxed-math'`. Put double quotes around a value that
   * contains spaces. Default: none.
   */
  readonly options?: string;
  /** Macros to define before the source, such as `{ N: 4, REAL: 'float' }`. */
  readonly defines?: Readonly<Record<string, DefineValue>>;
  /**
   * Folders to search for headers. `#include "x.h"` looks beside the including file first, then in these folders, then
   * in the `-I` folders of `options`.
   */
  readonly includeDirs?: readonly PathLike[];
  /**
   * Also stores the built program in the cache under this name, so that `loadProgram` can load it without its source.
   */
  readonly tag?: string;
  /** The name that error messages and profiles show for source that is given as a string. */
  readonly name?: string;
  /**
   * Cancels `buildProgramAsync`, which then rejects with the signal's reason. A blocking build checks the signal only
   * before it starts.
   */
  readonly signal?: AbortSignal;
}

/**
 * How to build a program: a string of compiler options, or a `BuildSettings` object.
 *
 * @example
 * ```ts
 * cl.buildProgram('scale.cl', '-D FACTOR=3');
 * cl.buildProgram('scale.cl', { defines: { FACTOR: 3 }, includeDirs: ['headers'] });
 * ```
 */
export type BuildOptions = string | BuildSettings;

export interface ParsedOptions {
  /**
   * `#define` and `#undef` lines to put before the source. Macros are not passed as `-D` options, because drivers split
   * and unquote option strings in different ways.
   */
  readonly prelude: string;
  readonly includeDirs: readonly string[];
  /** The options that are left for the compiler. */
  readonly flags: string;
  readonly tag: string | undefined;
  readonly name?: string | undefined;
}

/** Splits at spaces. As in drivers, double quotes group words and are dropped, and `\"` is a literal quote. */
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

function macroBodyOf(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  throw invalid(`defines.${name}`, 'a string, a finite number, a bigint or a boolean', value);
}

/** Only checks the words, since link options go to the driver unchanged. */
export function checkLinkOptions(options: string): void {
  checkOptionWords(splitWords(options));
}

/** The object form of `options`, with its keys and its signal checked. */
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
    prelude += defineLine(macro, macroBodyOf(macro, defines[macro]));
  }
  return {
    prelude,
    includeDirs: folders,
    flags: flags.join(' '),
    tag: tag === undefined ? undefined : checkString('tag', tag),
    name,
  };
}
