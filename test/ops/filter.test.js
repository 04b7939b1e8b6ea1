import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { struct } from '../../src/index';
import { filter } from '../../src/ops/filter/filter';
import { expectError, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const noise = (n, seed) => new Uint32Array(n).map((_, i) => Math.imul(i + seed, 2654435761) >>> 24);
const expectSame = (actual, expected) => expect(actual.join()).toBe(expected.join());

describe.each(['cpu', 'gpu'])('the %s shape', (shape) => {
  const params = 'uint min, const uint *y, raw const uint *table';
  const run = filter(cl, { type: 'uint', params, keep: 'x + y[i] + table[i % 2] >= min', shape });
  const table = Uint32Array.of(0, 9);

  test('keeps what a loop keeps, in order, and leaves the rest of the output', () => {
    const property = fc.property(fc.nat(9000), fc.nat(520), fc.nat(40), fc.nat(3), (n, least, skip, way) => {
      const [x, y, start] = [noise(n, least), noise(n, 7), Math.min(skip, n)];
      const kept = x.filter((value, i) => i >= start && value + y[i] + table[i % 2] >= least);
      const expected = way & 1 ? x.slice() : noise(kept.length + skip, 3);
      const hold = (values) => (way & 2 ? cl.array(values) : values.slice());
      const input = hold(x);
      const output = way & 1 ? input : hold(expected);
      expect(run.with({ range: [start, n] })(input, output, least, y, table)).toBe(kept.length);
      expected.set(kept);
      expectSame(output.read?.() ?? output, expected);
    });
    const examples = [[0, 0, 0, 0], [4097, 0, 0, 2], ...[1, 3].map((way) => [8200, 250, 5, way])];
    fc.assert(property, { seed: 1, numRuns: 14, examples });
  });

  test('an output that is too short is refused and unchanged', async () => {
    const [x, output] = [noise(100, 1), new Uint32Array(99)];
    expectError(() => run(x, output, 0, x, table), 'INVALID_SIZE', /100 elements are kept, but output has room for 99/);
    await expect(run.async(x, output, 0, x, table)).rejects.toThrow(/room for 99/);
    expectSame(output, new Uint32Array(99));
    expect(await run.async(x, x.slice(), 0, x, table)).toBe(100);
  });

  test('an output wrapper that is not on the device is refused, as its end would be lost', () => {
    expect(() => run(table, cl.wrap(table.slice()), 0, table, table)).toThrow(/output.*copyToDevice/);
  });

  test('wrong arguments are named', () => {
    expectError(() => run(table, table), 'ARGUMENT_COUNT', /\(input, output, min, y, table\)/);
    expectError(() => run(table, table, 0, noise(3, 0), table), 'INVALID_SIZE', /input has 2 elements, but y has 3/);
  });
});

test('a struct has the type that the preamble declares it as', () => {
  const Point = struct({ at: 'float2', id: 'int' });
  const preamble = `${Point.declaration('Point')} bool isHigh(Point p) { return p.at.y > 1; }`;
  const [points, kept] = [Point.array([0, 3, 1, 2].map((id) => ({ at: [0, id], id }))), Point.array(2)];
  expect(filter(cl, { type: Point, preamble, keep: 'isHigh(x)' })(points, kept)).toBe(2);
  expect([kept.get(0).id, kept.get(1).id]).toEqual([3, 2]);
});

test('vectors of halves are tested as floats, and move whole', () => {
  const output = new Uint16Array(2);
  expect(filter(cl, { type: 'half2', keep: 'x.y == 1' })(Uint16Array.of(1, 0, 2, 0x3c00), output)).toBe(1);
  expectSame(output, [2, 0x3c00]);
});
