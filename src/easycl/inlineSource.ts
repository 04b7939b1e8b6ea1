import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { float } from '../layout/literals';
import { normalizeText } from '../source/text/decode';
import { sourceFromString, type SourceText, toPath } from '../source/text/files';

/**
 * A value that can be interpolated into `cl.kernel`. A whole number becomes an integer literal, any other number a
 * `float` literal, a `bigint` a 64-bit literal, and a boolean 1 or 0. A string is inserted as OpenCL C code.
 */
export type InlineValue = number | bigint | boolean | string;

interface CallSite extends Omit<SourceText, 'text'> {
  readonly line: number;
  readonly column: number;
}

/** A tagged template passes the same `strings` array each time, so its stack trace is taken only once. */
const callSites = new WeakMap<object, CallSite>();

/**
 * Where the script called `tag`. This parses the stack trace's text, because source maps are applied only to the text.
 */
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
    // Written as (n + 1) - 1 because the smallest long has no literal: its magnitude does not fit a long.
    return value < 0n ? `(${value + 1n}L - 1)` : `${value}${value < 2n ** 63n ? 'L' : 'UL'}`;
  }
  if (typeof value !== 'number') throw invalid(what, 'a number, a bigint, a boolean, or a string of OpenCL C', value);
  if (!Number.isSafeInteger(value) || Object.is(value, -0)) return float(value);
  return value < 0 ? `(${value})` : String(value);
}

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

/**
 * @internal The source of a tagged template, padded at the start so that its lines and columns are those of the script.
 * The result alternates between the script's text and interpolated strings that have several lines.
 */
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
  if (!callSites.has(strings)) callSites.set(strings, callerOf(tag));
  const { line, column, ...script } = callSites.get(strings)!;
  const texts = ['\n'.repeat(line - 1) + ' '.repeat(column) + strings.raw[0]!];
  values.forEach((value, index) => {
    const literal = literalOf(value, index);
    const before = texts.at(-1)!;
    const after = strings.raw[index + 1]!;
    const isInsideIf = count(before, /^\s*#\s*if/gm) > count(before, /^\s*#\s*endif/gm);
    // A value with several lines becomes a separate source, so that it does not shift the script's line numbers. That is
    // not possible inside an #if, which must end in the source where it began.
    if (literal.includes('\n') && !isInsideIf) texts.push(literal, '\n'.repeat(count(before, /\n/g)) + after);
    else texts[texts.length - 1] += literal + after;
  });
  // Called only for its checks: it throws for source that is empty, too large or not text.
  sourceFromString(texts.join(''));
  const interpolated = { name: '<interpolated>', folder: script.folder };
  return texts.map((text, index) => {
    const padding = { lines: line - 1, columns: index === 0 ? column : 0 };
    const origin = index % 2 === 0 ? { ...script, padding } : interpolated;
    return { ...origin, text: normalizeText(text) };
  });
}
