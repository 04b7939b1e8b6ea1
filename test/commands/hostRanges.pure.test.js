import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RangeIndex } from '../../src/commands/hostRanges';
import { range } from '../support/helpers.js';

test('a search finds exactly the ranges that a scan of all of them finds', () => {
  const step = fc.tuple(
    fc.constantFrom('add', 'add', 'release', 'cover'),
    fc.nat(200),
    fc.integer({ min: 1, max: 70 }),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const index = new RangeIndex();
      const all = [];
      for (const [kind, start, length] of steps) {
        const [end, found] = [start + length, []];
        index.collect(start, end, found);
        const overlapping = all.filter((each) => each.isIn && each.start < end && start < each.end);
        expect(found.sort((a, b) => a - b)).toEqual(overlapping.map(({ id }) => id));
        if (kind === 'add')
          all.push({ id: all.length, start, end, isIn: true, release: index.add(start, end, all.length) });
        else if (kind === 'cover') {
          index.removeWithin(start, end);
          for (const each of all) if (start <= each.start && each.end <= end) each.isIn = false;
        } else if (all.length > 0) Object.assign(all[start % all.length], { isIn: false }).release();
      }
    }),
  );
});

test('a search among 10,000 rows, beside as many claims on one long range, compares only its neighbours', () => {
  const index = new RangeIndex();
  for (const row of range(10_000)) {
    index.add(100 * row, 100 * row + 100, row);
    index.add(1e6, 3e6, -row);
  }
  let looks = 0;
  const counted = (value) => ({ valueOf: () => (looks++, value) });
  const found = [];
  index.collect(counted(500_000), counted(500_100), found);
  expect(found).toEqual([5000]);
  expect(looks).toBeLessThan(30);
});
