import { expect, test } from 'vitest';
import { variantsOf } from '../../src/tuning/space';
import { STRATEGIES } from '../../src/tuning/strategies';

const list = [1, 2, 3, 4, 5, 6];

function descend(cost, constraint) {
  const variants = variantsOf({ values: { a: list, b: list, c: list }, constraint });
  const order = STRATEGIES.descent(variants);
  const tried = [];
  for (let next = order.next(); !next.done; next = order.next(cost(tried.at(-1))))
    tried.push(variants[next.value].values);
  expect(new Set(tried).size).toBe(tried.length);
  return { best: tried.toSorted((x, y) => cost(x) - cost(y))[0], trials: tried.length };
}
const bowl = ({ a, b, c }) => (a - 4) ** 2 + (b - 3) ** 2 + (c - 5) ** 2 + (a - b - 1) ** 2 / 2;

test('descent finds the bottom of a bowl in a fifth of the trials', () => {
  const { best, trials } = descend(bowl);
  expect(best).toEqual({ a: 4, b: 3, c: 5 });
  expect(trials).toBeLessThanOrEqual(216 / 5);
});

test('descent moves where a constraint ties two values', () => {
  expect(descend(bowl, ({ values: { a, b } }) => a + b === 7).best).toEqual({ a: 4, b: 3, c: 5 });
});

test('descent looks on until a variant is right', () => {
  expect(descend(({ a, b, c }) => (a * b * c === 216 ? 1 : Infinity)).best).toEqual({ a: 6, b: 6, c: 6 });
  expect(descend(() => Infinity).trials).toBe(216);
});
