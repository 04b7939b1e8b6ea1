import { describe } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';

function literal(name: string, value: unknown, digitsOf: (finite: number) => string, suffix: string): string {
  if (typeof value !== 'number')
    throw new EasyCLError('INVALID_VALUE', `${name}() takes a number, but got ${describe(value)}`);
  if (Number.isNaN(value)) return 'NAN';
  const digits = digitsOf(Math.abs(value));
  const magnitude = digits === 'Infinity' ? 'INFINITY' : `${digits}${/[.e]/.test(digits) ? '' : '.0'}${suffix}`;
  // Without the parentheses, a negative value after a minus sign would become `--`.
  return value < 0 || Object.is(value, -0) ? `(-${magnitude})` : magnitude;
}

/** The fewest digits that read back as the same 32-bit value. */
function shortestFloat(value: number): string {
  const exact = Math.fround(value);
  for (let precision = 1; precision < 9; precision++) {
    const candidate = Number(exact.toPrecision(precision));
    // A compiler rounds the digits straight to a float, but JavaScript rounds them to a double first. The results can
    // differ only near a tie between two floats, so reject a candidate that is that close to one.
    const isUnambiguous = [1 - 2 ** -50, 1 + 2 ** -50].every((nudge) => Math.fround(candidate * nudge) === exact);
    if (isUnambiguous) return String(candidate);
  }
  return String(Number(exact.toPrecision(9)));
}

/**
 * Formats a number as an OpenCL C `float` literal, for `defines` or for source text. The literal reads back as exactly
 * `Math.fround(value)`. Non-finite values become `INFINITY` or `NAN`, and negative ones get parentheses.
 *
 * @example
 * ```ts
 * float(2); // '2.0f'
 * float(-0.1); // '(-0.1f)'
 * ```
 *
 * @function
 */
export const float = (value: number): string => literal('float', value, shortestFloat, 'f');
/**
 * Formats a number as an OpenCL C `double` literal, for `defines` or for source text. The literal reads back as exactly
 * `value`. Non-finite values become `INFINITY` or `NAN`, and negative ones get parentheses.
 *
 * @example
 * ```ts
 * double(2); // '2.0'
 * ```
 *
 * @function
 */
export const double = (value: number): string => literal('double', value, String, '');
