import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { float } from '../layout/literals';
import { normalizeText } from '../source/text/decode';
import { sourceFromString, type SourceText, toPath } from '../source/text/files';

/** What `cl.kernel` can put into source. A string is OpenCL C. */
export type InlineValue = number | bigint | boolean | string;

interface CallSite extends Omit<SourceText, 'text'> {
  readonly line: number;
  readonly column: number;
}

const sites = new WeakMap<object, CallSite>();

/** It reads the stack as text, which is where source maps have been applied. */
function callerOf(tag: (...values: never[]) => unknown): CallSite {
  const holder = { stack: '' };
  Error.captureStackTrace(holder, tag);
  const frame = /^\s+at (?:.*? \()?(.+):(\d+):(\d+)\)?$/.exec(String(holder.stack).split('\n')[1] ?? '');
  if (!frame) return { name: '<inline>', folder: process.cwd(), line: 1, column: 0 };
  const [, file = '', line, column] = frame;
  const path = file.startsWith('file:') ? toPath('The script', file) : file;
  const place = { name: basename(path), line: Number(line), column: Number(column) };
  return isAbsolute(path) && existsSync(path)
    ? { ...place, path, folder: dirname(path) }
    : { ...place, folder: process.cwd() };
}

function literalOf(value: unknown, index: number): string {
  const what = `cl.kernel: interpolated value ${index + 1}`;
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint') {
    if (value < -(2n ** 63n) || value >= 2n ** 64n) throw invalid(what, 'within 64 bits', value);
    // The least long has no literal, since its magnitude is not a long.
    return value < 0n ? `(${value + 1n}L - 1)` : `${value}${value < 2n ** 63n ? 'L' : 'UL'}`;
  }
  if (typeof value !== 'number') throw invalid(what, 'a number, a bigint, a boolean, or a string of OpenCL C', value);
  if (!Number.isSafeInteger(value) || Object.is(value, -0)) return float(value);
  return value < 0 ? `(${value})` : String(value);
}

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

/** @internal The raw text of a tagged template, with blank space before it so that its lines and columns are the script's. */
export function inlineSources(
  strings: TemplateStringsArray,
  values: readonly unknown[],
  tag: (...values: never[]) => unknown,
): SourceText[] {
  if (!Array.isArray((strings as { raw?: unknown } | undefined)?.raw)) {
    const message =
      'cl.kernel is a tag: write cl.kernel`...` with no brackets. For a string, use buildKernelFromString().';
    throw new EasyCLError('INVALID_VALUE', message);
  }
  if (!sites.has(strings)) sites.set(strings, callerOf(tag));
  const { line, column, ...script } = sites.get(strings)!;
  const texts = ['\n'.repeat(line - 1) + ' '.repeat(column) + strings.raw[0]!];
  values.forEach((value, index) => {
    const [literal, before, after] = [literalOf(value, index), texts.at(-1)!, strings.raw[index + 1]!];
    const isInBranch = count(before, /^\s*#\s*if/gm) > count(before, /^\s*#\s*endif/gm);
    // Several lines become a source of their own, so that they do not move the script's. A branch cannot span sources.
    if (literal.includes('\n') && !isInBranch) texts.push(literal, '\n'.repeat(count(before, /\n/g)) + after);
    else texts[texts.length - 1] += literal + after;
  });
  sourceFromString(texts.join(''));
  const interpolated = { name: '<interpolated>', folder: script.folder };
  return texts.map((text, index) => {
    const padding = { lines: line - 1, columns: index === 0 ? column : 0 };
    const origin = index % 2 === 0 ? { ...script, padding } : interpolated;
    return { ...origin, text: normalizeText(text) };
  });
}
