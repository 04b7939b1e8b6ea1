// This folder deals with source as plain text. Start here: this file finds and reads source files, and decode.ts decodes
// them. lines.ts splits C into logical lines. InlinedSource.ts holds a program with its includes inlined, and
// diagnostics.ts uses it to map the compiler's messages back to the user's files.

import { existsSync, lstatSync, readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalid } from '../../errors/checks';
import { EasyCLError, messageOf } from '../../errors/EasyCLError';
import { decodeText, isInCodePage, normalizeText } from './decode';
import { checkSourceSize } from './limits';

/**
 * A file's location: a path, or a `file:` URL as an object or a string. A relative path starts at the working folder.
 * For a file beside your script, use `new URL('name.cl', import.meta.url)`.
 */
export type PathLike = string | URL;

/** The newlines, and then spaces, before an inline kernel's text that give it the lines and columns of its script. */
export interface Padding {
  readonly lines: number;
  readonly columns: number;
}

/** One piece of a program: a file, a string or a rendered template. */
export interface SourceText {
  readonly text: string;
  /**
   * The name that messages use. It is part of the cache key, so it has no folder: a project that moves keeps its cache.
   */
  readonly name: string;
  /** The first folder in which its `#include "..."` files are looked for. */
  readonly folder: string;
  /** Set if `text` is the content of this file. */
  readonly path?: string;
  /** Set if `text` is part of an inline kernel, and so starts with this padding. */
  readonly padding?: Padding;
}

/**
 * Like `path.resolve`, except that `..` after a symbolic link goes to the parent of the link's target, as it does in
 * the operating system.
 */
function resolveThroughLinks(folder: string, path: string): string {
  // Windows resolves `..` textually, as `path.resolve` does.
  if (!path.includes('..') || process.platform === 'win32') return resolve(folder, path);
  let reached = isAbsolute(path) ? '/' : resolve(folder);
  for (const part of path.split('/')) {
    if (part === '..' && existsSync(reached) && lstatSync(reached).isSymbolicLink())
      reached = realpathSync.native(reached);
    reached = join(reached, part);
  }
  return reached;
}

/** The absolute path of a path or a `file:` URL. `what` names the value in the error for anything else. */
export function toPath(what: string, location: unknown): string {
  if (location instanceof URL || (typeof location === 'string' && location.startsWith('file:'))) {
    try {
      return fileURLToPath(location);
    } catch (cause) {
      const message = `${what} must be a path or a file: URL, but is ${String(location)} (${messageOf(cause)}).`;
      throw new EasyCLError('INVALID_VALUE', message, { cause });
    }
  }
  if (typeof location !== 'string' || location === '') throw invalid(what, 'a path or a file: URL', location);
  const path = resolveThroughLinks('', location);
  // The two differ only for a `..` after a symbolic link. Then the textual reading is the fallback.
  const textual = resolve(location);
  return path !== textual && !existsSync(path) && existsSync(textual) ? textual : path;
}

function unreadableFileError(path: string, cause: unknown): EasyCLError {
  const message = `Cannot read ${path} (${messageOf(cause)}). Check that it is a file and that you may read it.`;
  return new EasyCLError('FILE_UNREADABLE', message, { cause });
}

/** The file's status, or undefined if nothing exists at `path`. */
function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (['ENOTDIR', 'ENAMETOOLONG'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw unreadableFileError(path, error);
  }
}

/** Reads a text file in any encoding that `decodeText` knows. Every file that easycl parses comes through here. */
export function readTextFile(location: PathLike): string {
  const path = toPath('The file', location);
  const stats = statOf(path);
  if (!stats) {
    throw new EasyCLError(
      'FILE_NOT_FOUND',
      `There is no file ${path}. A relative path starts at the working folder; ` +
        "for a file beside your script, use new URL('name', import.meta.url).",
    );
  }
  if (stats.isDirectory()) throw new EasyCLError('FILE_IS_FOLDER', `${path} is a folder. Name a file in it.`);
  // A pipe or a device could block for ever, or never end.
  if (!stats.isFile()) throw unreadableFileError(path, 'not a regular file');
  checkSourceSize(path, stats.size);
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw unreadableFileError(path, error);
  }
  const text = decodeText(bytes);
  if (text !== undefined) return text;
  throw new EasyCLError(
    'FILE_NOT_TEXT',
    `${path} is a binary file. Name a text file in UTF-8, UTF-16 or Windows-1252.`,
  );
}

/** Whether `readTextFile` had to guess this file's encoding. */
export function isEncodingGuessed(location: PathLike): boolean {
  return isInCodePage(readFileSync(toPath('The file', location)));
}

function checkNotEmpty(what: string, text: string): void {
  if (text.trim() === '') throw new EasyCLError('EMPTY_SOURCE', `${what} is empty. It should hold OpenCL C.`);
}

export function sourceFromFile(location: PathLike): SourceText {
  const looksLikeSource = typeof location === 'string' && ['\n', '{', 'void '].some((mark) => location.includes(mark));
  if (looksLikeSource && (location.includes('\0') || !statOf(location))) {
    throw new EasyCLError(
      'SOURCE_AS_PATH',
      'Got source text where a path belongs. Use buildKernelFromString() or buildProgramFromString().',
    );
  }
  const path = toPath('The source file', location);
  const text = readTextFile(path);
  checkNotEmpty(path, text);
  return { text, name: basename(path), folder: dirname(path), path };
}

export function sourceFromString(source: unknown, name = '<string>', folder = process.cwd()): SourceText {
  if (typeof source !== 'string') throw invalid('The source', 'a string of OpenCL C', source);
  checkSourceSize('The source', source.length);
  checkNotEmpty('The source', source);
  if (source.includes('\0')) {
    throw new EasyCLError('INVALID_VALUE', 'The source holds a NUL character. If it came from a file, pass the path.');
  }
  if (source.length < 1024 && /^[^\n;{}#()<]+\.(cl|eta)$/.test(source)) {
    const message = `Got the path ${source} where source text belongs. Use buildKernel() or buildProgram().`;
    throw new EasyCLError('INVALID_VALUE', message);
  }
  return { text: normalizeText(source), name, folder };
}

/** The path of the file `name` in the first of `folders` that has it. */
export function findFile(name: string, folders: readonly string[]): string | undefined {
  // Code written on Windows separates folders with backslashes.
  const portable = name.replaceAll('\\', '/');
  const firstBy = (locate: (folder: string, path: string) => string): string | undefined =>
    folders.map((folder) => locate(folder, portable)).find((path) => statOf(path)?.isFile());
  // Look as a C compiler would. If that finds nothing, try reading `..` textually, which differs after a symbolic link.
  return firstBy(resolveThroughLinks) ?? (portable.includes('..') ? firstBy(resolve) : undefined);
}
