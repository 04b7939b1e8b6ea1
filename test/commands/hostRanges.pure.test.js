import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RangeIndex } from '../../src/commands/hostRanges';
import { hostRead, Tracker, hostWrite } from '../../src/commands/tracker';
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
          if (index.supersede(start, end, -1, true)) return;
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

test.each([
  ['row writers, then readers of the whole', (all, row, n) => (n < 1000 ? [hostWrite(row)] : [hostRead(all)])],
  ['readers of the whole, then row writers', (all, row, n) => (n < 1000 ? [hostRead(all)] : [hostWrite(row)])],
  ['calls that read the whole and write a row', (all, row) => [hostRead(all), hostWrite(row)]],
])('%s have few dependencies, and still follow every call that they conflict with', (_, usesOf) => {
  const [tracker, all] = [new Tracker(), new Int32Array(1000)];
  const calls = [];
  let count = 0;
  for (const n of range(2000)) {
    const uses = usesOf(all, all.subarray(n % 1000, (n % 1000) + 1), n);
    const { done } = tracker.dependenciesOf(uses);
    count += done.length;
    // One bit for each call that ends before this one starts.
    calls.push({ uses, follows: done.reduce((bits, at) => bits | calls[at].follows | (1n << BigInt(at)), 0n) });
    tracker.record(uses, n);
  }
  expect(count).toBeLessThan(40 * calls.length);
  const overlap = (a, b) => a === all || b === all || a.byteOffset === b.byteOffset;
  const conflict = (x, y) => x.some((a) => y.some((b) => (a.writes || b.writes) && overlap(a.target, b.target)));
  for (const n of [1000, 1001, 1500, 1999]) {
    const missed = range(n).filter(
      (at) => conflict(calls[n].uses, calls[at].uses) && !((calls[n].follows >> BigInt(at)) & 1n),
    );
    expect(missed).toEqual([]);
  }
});
