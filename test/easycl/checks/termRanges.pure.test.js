import { expect, test } from 'vitest';
import { TermRanges } from '../../../src/easycl/checks/TermRanges';
import { range } from '../../support/helpers.js';
import { choices } from './randomKernels.js';

const LEAVES = 3;
const TYPES = [
  [0, 8],
  [-128, 8],
  [0, 32],
  [-(2 ** 31), 32],
  [0, 64],
  [-(2 ** 63), 64],
];
const modulo = (a, b) => ((a % b) + b) % b;

/** Undefined where any value would be right. */
const EXACTLY = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => (b ? a / b : undefined),
  remainder: (a, b) => (b ? a % b : undefined),
  floorDivide: (a, b) => (b ? (a - modulo(a, b)) / b : undefined),
  bitAnd: (a, b) => a & b,
  bitOr: (a, b) => a | b,
  bitXor: (a, b) => a ^ b,
  min: (a, b) => (a < b ? a : b),
  max: (a, b) => (a > b ? a : b),
};

/** Terms, each with a function that gives its value from the earlier values. The last is a condition. */
function randomTerms({ below, pick }) {
  const made = range(LEAVES, (axis) => [['id', axis]]);
  const conditions = [];
  const any = () => below(made.length);
  const add = (term, exact) => made.push([term, exact]) - 1;
  const compare = (a = any(), b = any()) =>
    pick(
      () => add(['less', a, b], (v) => BigInt(v[a] < v[b])),
      () => add(['equal', a, b], (v) => BigInt(v[a] === v[b])),
    );
  conditions.push(compare());
  for (let count = 0; count < 7; count++) {
    const [a, b, c, d] = [any(), any(), pick(...conditions), pick(...conditions)];
    const [operator, [from, bits]] = [pick(...Object.keys(EXACTLY)), pick(...TYPES)];
    const [least, span] = [BigInt(from), 2n ** BigInt(bits)];
    const wrapped = (v) => modulo(v[a] - least, span) + least;
    const binary = () =>
      operator === 'floorDivide'
        ? add(
            [operator, a, add(['twoTo', add(['wrap', b, 0, 63], (v) => modulo(v[b], 64n))], (v) => 2n ** v.at(-1))],
            (v) => EXACTLY[operator](v[a], v.at(-1)),
          )
        : add([operator, a, b], (v) => EXACTLY[operator](v[a], v[b]) ?? 7n);
    pick(
      ...[binary, binary, binary, binary],
      () => add([pick('wrap', 'within'), a, from, Number(least + span - 1n)], wrapped),
      () => add(['choose', c, a, b], (v) => v[v[c] ? a : b]),
      () => conditions.push(compare()),
      () => conditions.push(add(['not', c], (v) => 1n - v[c])),
      () => conditions.push(add(['and', c, d], (v) => v[c] & v[d])),
      () => conditions.push(add(['or', c, d], (v) => v[c] | v[d])),
    );
  }
  const [a, b] = [compare(made.length - 1), pick(...conditions)];
  pick(
    () => add(['not', a], (v) => 1n - v[a]),
    () => add(['and', a, b], (v) => v[a] & v[b]),
  );
  return made;
}

test('a range holds every true value, and assuming a condition loses none of its solutions', () => {
  const random = choices(0);
  const { below, pick } = random;
  const faults = [];
  let solutions = 0;
  for (let round = 0; round < 10_000; round++) {
    const made = randomTerms(random);
    const terms = made.map(([term]) => term);
    const ranges = new TermRanges(terms);
    const box = range(LEAVES, () => {
      const least = pick(0, 0, 0, 0, 254, 2 ** 31, -(2 ** 31), 2 ** 32, 2 ** 52, -(2 ** 52)) + below(9) - 4;
      return [least, least + pick(0, 0, 1, 3, 300)];
    });
    box.forEach(([least, most], place) => ranges.set(place, least, most));
    const points = range(8, () => {
      const values = box.map(([least, most]) => BigInt(pick(least, most, least + below(most - least + 1))));
      for (const [, exact] of made.slice(LEAVES)) values.push(exact(values));
      return values;
    });
    const isHeld = (values) => values.every((value, at) => ranges.least[at] <= value && value <= ranges.most[at]);
    const places = range(terms.length).slice(LEAVES);
    ranges.compute(places, 0, terms.length);
    if (!points.every(isHeld)) faults.push(`compute: ${JSON.stringify({ terms, box })}`);
    const solving = points.filter((values) => values.at(-1) === 1n);
    const isPossible = ranges.assume(places, terms.length - 1);
    if (!solving.every((values) => isPossible && isHeld(values)))
      faults.push(`assume: ${JSON.stringify({ terms, box })}`);
    solutions += solving.length;
  }
  expect(faults.slice(0, 3)).toEqual([]);
  expect(solutions).toBeGreaterThan(10_000);
});
