// The values of C's integer constants and the meaning of its binary operators. `#if` and the parser share them.

export interface IntegerConstant {
  readonly value: bigint;
  readonly isUnsigned: boolean;
  readonly isLong: boolean;
}

const INTEGER = /^(0x[\da-f]+|0b[01]+|\d+)(u?l{0,2}|l{1,2}u)$/i;
const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

/** The code of a character constant. `body` is the text between its quotes. */
function characterValue(body: string): number | undefined {
  if (body.length === 1) return body.charCodeAt(0);
  if (/^\\[0-7]{1,3}$/.test(body)) return parseInt(body.slice(1), 8);
  if (/^\\x[\da-f]+$/i.test(body)) return parseInt(body.slice(2), 16);
  return /^\\.$/.test(body) ? (ESCAPES[body[1]!] ?? body.charCodeAt(1)) : undefined;
}

/** Parses an integer or character constant. Undefined for a float, and if the value depends on the compiler. */
export function integerConstant(text: string): IntegerConstant | undefined {
  if (text.startsWith("'")) {
    const code = characterValue(text.slice(1, -1));
    return code === undefined || code > 127 ? undefined : { value: BigInt(code), isUnsigned: false, isLong: false };
  }
  const [, digits, suffix] = (text.length < 80 && INTEGER.exec(text)) || [];
  if (digits === undefined || /^0\d*[89]/.test(digits)) return undefined;
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  if (value >= 2n ** 64n) return undefined;
  const hasUnsignedSuffix = /u/i.test(suffix!);
  // A decimal constant that is too large for int becomes long. A hex or octal constant tries unsigned int first.
  const isLong = /l/i.test(suffix!) || value >= 2n ** (hasUnsignedSuffix || digits.startsWith('0') ? 32n : 31n);
  return { value, isLong, isUnsigned: hasUnsignedSuffix || value >= 2n ** (isLong ? 63n : 31n) };
}

/** How tightly each binary operator binds. */
export const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].flatMap((level, index) =>
    level.split(' ').map((operator) => [operator, index + 1] as const),
  ),
);

const OPERATIONS: Record<string, (a: bigint, b: bigint) => bigint | boolean | undefined> = {
  '||': (a, b) => a !== 0n || b !== 0n,
  '&&': (a, b) => a !== 0n && b !== 0n,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '&': (a, b) => a & b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '>': (a, b) => a > b,
  '<=': (a, b) => a <= b,
  '>=': (a, b) => a >= b,
  '<<': (a, b) => (b >= 0n && b < 64n ? a << b : undefined),
  '>>': (a, b) => (b >= 0n && b < 64n ? a >> b : undefined),
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0n ? undefined : a / b),
  '%': (a, b) => (b === 0n ? undefined : a % b),
};

/** The exact result, which the caller wraps to its type. Undefined for a division by zero or a shift out of range. */
export function applyOperator(operator: string, a: bigint, b: bigint): bigint | undefined {
  const result = OPERATIONS[operator]!(a, b);
  return typeof result === 'boolean' ? BigInt(result) : result;
}

/** Whether `operator` is a comparison, `&&` or `||`, whose result is a truth value. */
export function isBooleanOperator(operator: string): boolean {
  return /^([<>]=?|[=!]=|&&|\|\|)$/.test(operator);
}
