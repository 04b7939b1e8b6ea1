import { describe } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';

function literal(name: string, value: unknown, digitsOf: (finite: number) => string, suffix: string): string {
  if (typeof value !== 'number')
    throw new EasyCLError('INVALID_VALUE', `${name}() takes a number, but got ${describe(value)}`);
  if (Number.isNaN(value)) return 'NAN';
  const digits = digitsOf(Math.abs(value));
  const magnitude = digits === 'Infinity' ? 'INFINITY' : `${digits}${/[.e]/.test(digits) ? '' : '.0'}${suffix}`;
  // Without the brackets, a negative value after a minus sign would spell a decrement.
  return value < 0 || Object.is(value, -0) ? `(-${magnitude})` : magnitude;
}

/** The fewest digits that read back as the same 32-bit value. */
function shortestFloat(value: number): string {
  const exact = Math.fround(value);
  for (let precision = 1; precision < 9; precision++) {
    const candidate = Number(exact.toPrecision(precision));
    // A compiler rounds the digits once, and this check twice; the two differ only at a tie between floats.
    const isClear = [1 - 2 ** -50, 1 + 2 ** -50].every((nudge) => Math.fround(candidate * nudge) === exact);
    if (isClear) return String(candidate);
  }
  return String(Number(exact.toPrecision(9)));
}

/** `value` as an OpenCL C `float`, such as `2.0f`, for `defines` or for source text. */
export const float = (value: number): string => literal('float', value, shortestFloat, 'f');
/** `value` as an OpenCL C `double`, such as `2.0`, for `defines` or for source text. */
export const double = (value: number): string => literal('double', value, String, '');
