// The search space: every variant that the options describe.

import { checkRecord, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { greatestCommonDivisor } from '../layout/arithmetic';
import type { Choices, TuneOptions, Variant } from './types';

const MAX_VARIANTS = 100_000;

function checkList(what: string, list: unknown): readonly unknown[] {
  if (Array.isArray(list) && list.length > 0) return list;
  throw invalid(`tune: ${what}`, 'an array of the values to try', list);
}

function listsOf(what: string, choices: Choices<unknown>): [string, readonly unknown[]][] {
  return Object.entries(checkRecord(`tune: ${what}`, choices)).map(([name, list]) => [
    name,
    checkList(`${what}.${name}`, list),
  ]);
}

function combinations(lists: readonly [string, readonly unknown[]][]): Record<string, unknown>[] {
  return lists.reduce(
    (partial, [name, list]) => partial.flatMap((each) => list.map((value) => ({ ...each, [name]: value }))),
    [{}],
  );
}

/** Every combination that the constraint allows. */
export function variantsOf({ values = {}, defines = {}, local = [undefined], constraint }: TuneOptions): Variant[] {
  const valueLists = listsOf('values', values);
  const defineLists = listsOf('defines', defines);
  const size = [...valueLists, ...defineLists].reduce(
    (all, [, list]) => all * list.length,
    checkList('local', local).length,
  );
  if (size > MAX_VARIANTS) {
    throw new EasyCLError(
      'LIMIT_EXCEEDED',
      `tune: there are ${size} combinations, and the limit is ${MAX_VARIANTS}. Try fewer values.`,
    );
  }
  const all = combinations([
    ['values', combinations(valueLists)],
    ['defines', combinations(defineLists)],
    ['local', local],
  ]) as unknown as Variant[];
  const allowed = all.filter((variant) => !constraint || constraint(variant));
  if (allowed.length > 0) return allowed;
  throw new EasyCLError(
    'TUNING_FAILED',
    `tune: the constraint refuses all ${size} combinations. Loosen it, or try other values.`,
  );
}

/**
 * The indexes below `count`, starting with 0, in golden-ratio strides. A search that ends early has then sampled the
 * whole space evenly.
 */
export function spreadOrder(count: number): number[] {
  let stride = Math.ceil(count * 0.618);
  while (greatestCommonDivisor(count, stride) !== 1) stride++;
  return Array.from({ length: count }, (_, step) => (step * stride) % count);
}

/** Like `JSON.stringify`, but it also tells apart bigints, functions, NaN and infinities. */
export function stringify(value: unknown): string {
  return JSON.stringify(value, (_, each: unknown) => {
    const hasNoJson =
      typeof each === 'bigint' || typeof each === 'function' || (typeof each === 'number' && !Number.isFinite(each));
    return hasNoJson ? `${typeof each} ${String(each)}` : each;
  });
}
