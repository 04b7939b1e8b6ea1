import { EasyCLError } from './EasyCLError';

/** Names a value for a message: `the string "3"`, `a Float64Array`, `2.5`. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 60))}`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const name = (value.constructor as { name?: string } | undefined)?.name;
  return withArticle(!name || name === 'Object' ? 'object' : name);
}

export function withArticle(noun: string): string {
  return `${/^[aeio]/i.test(noun) ? 'an' : 'a'} ${noun}`;
}

/** An `INVALID_VALUE` error that reads "`what` must be `expected`, but is `value`." */
export function invalid(what: string, expected: string, value: unknown): EasyCLError {
  return new EasyCLError('INVALID_VALUE', `${what} must be ${expected}, but is ${describe(value)}.`);
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkCount(what: string, value: unknown, least = 0): number {
  if (!isCount(value) || value < least) throw invalid(what, `a whole number, ${least} or more`, value);
  return value;
}

export function checkString(what: string, value: unknown): string {
  if (typeof value !== 'string') throw invalid(what, 'a string', value);
  return value;
}

export function checkChoice<T extends string>(what: string, value: unknown, choices: readonly T[]): T {
  if (!choices.includes(value as T)) throw invalid(what, `one of ${choices.join(', ')}`, value);
  return value as T;
}

export function checkRecord(what: string, value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw invalid(what, 'an object', value);
  return value as Record<string, unknown>;
}

/** Throws unless `options` is an object with only `known` keys, so that a misspelt option is not silently ignored. */
export function checkOptions(where: string, options: unknown, known: readonly string[]): void {
  for (const key in checkRecord(`${where}: the options`, options)) {
    if (!known.includes(key)) {
      throw new EasyCLError('INVALID_VALUE', `${where}: unknown option "${key}". The options are ${known.join(', ')}.`);
    }
  }
}

/** Checks that `count` elements from `start` lie inside `length`. */
export function checkRange(where: string, start: unknown, count: unknown, length: number): void {
  if (isCount(start) && isCount(count) && start + count <= length) return;
  throw new EasyCLError(
    'OUT_OF_RANGE',
    `${where}: offset ${describe(start)} and count ${describe(count)} do not fit in ${length} elements. ` +
      `Use whole numbers, 0 or more, whose sum is at most ${length}.`,
  );
}

export function checkIndex(where: string, index: unknown, length: number): void {
  if (isCount(index) && index < length) return;
  const advice = length === 0 ? 'It has no elements.' : `Use a whole number from 0 to ${length - 1}.`;
  throw new EasyCLError('OUT_OF_RANGE', `${where}: the index is ${describe(index)}. ${advice}`);
}
