import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ranges } from '../../../src/wrappers/storage/Ranges';
import { range } from '../../support/helpers.js';

test('Ranges agrees with a set of positions', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('add', 'remove', 'cover'), fc.nat(20), fc.nat(6)), {
    size: 'medium',
  });
  fc.assert(
    fc.property(steps, (list) => {
      const ranges = new Ranges();
      const model = new Set();
      for (const [method, start, length] of list) {
        const span = range(length, (i) => start + i);
        expect(ranges.intersects(start, start + length)).toBe(span.some((at) => model.has(at)));
        ranges[method](start, start + length);
        for (const at of span) model[method === 'remove' ? 'delete' : 'add'](at);
        if (method === 'cover' && length)
          for (let at = Math.min(...model); at < Math.max(...model); at++) model.add(at);
        const held = ranges.within(0, 30).flatMap(([from, to]) => range(to - from, (i) => from + i));
        expect(held).toEqual([...model].sort((a, b) => a - b));
      }
    }),
  );
});
