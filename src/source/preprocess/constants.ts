/** What C's constants and operators mean, for both `#if` and the parser. */

export interface IntegerConstant {
  readonly value: bigint;
  readonly isUnsigned: boolean;
  readonly isLong: boolean;
}

const INTEGER = /^(0x[\da-f]+|0b[01]+|\d+)(u?l{0,2}|l{1,2}u)$/i;
const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

function characterValue(body: string): number | undefined {
  if (body.length === 1) return body.charCodeAt(0);
  if (/^\\[0-7]{1,3}$/.test(body)) return parseInt(body.slice(1), 8);
  if (/^\\x[\da-f]+$/i.test(body)) return parseInt(body.slice(2), 16);
  return /^\\.$/.test(body) ? (ESCAPES[body[1]!] ?? body.charCodeAt(1)) : undefined;
}

/** Undefined for a floating constant, and for one whose value depends on the compiler. */
export function integerConstant(text: string): IntegerConstant | undefined {
  if (text.startsWith("'")) {
    const code = characterValue(text.slice(1, -1));
    return code === undefined || code > 127 ? undefined : { value: BigInt(code), isUnsigned: false, isLong: false };
  }
  const [, digits, suffix] = (text.length < 80 && INTEGER.exec(text)) || [];
  if (digits === undefined || /^0\d*[89]/.test(digits)) return undefined;
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  if (value >= 2n ** 64n) return undefined;
  const saysUnsigned = /u/i.test(suffix!);
  // A decimal constant becomes long before it becomes unsigned.
  const isLong = /l/i.test(suffix!) || value >= 2n ** (saysUnsigned || digits.startsWith('0') ? 32n : 31n);
  return { value, isLong, isUnsigned: saysUnsigned || value >= 2n ** (isLong ? 63n : 31n) };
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

/** The exact result, which the caller fits to its type; undefined where C gives none. */
export function applyOperator(operator: string, a: bigint, b: bigint): bigint | undefined {
  const result = OPERATIONS[operator]!(a, b);
  return typeof result === 'boolean' ? BigInt(result) : result;
}

export function isTest(operator: string): boolean {
  return /^([<>]=?|[=!]=|&&|\|\|)$/.test(operator);
}
