import fc from 'fast-check';
import { expect, test } from 'vitest';
import { topK } from '../../src/index';
import { driver, expectError, range, sharedCLForManyBuilds } from '../support/helpers.js';

const cl = sharedCLForManyBuilds();
const SPECIAL = [NaN, 0, -0, Infinity, -Infinity, 1e-42, -1];

/** Random bits, with many repeats and the special values among them. */
function noise(Type, n, seed) {
  const bytes = new Uint8Array(n * Type.BYTES_PER_ELEMENT).map((_, i) => Math.imul((i + seed) ** 2, 2654435761) >>> 13);
  const x = new Type(bytes.buffer);
  for (let i = 2; i < n; i += 3) x[i] = i % 29 === 0 && Type === Float32Array ? SPECIAL[i % 7] : x[(i * 7) % (i - 1)];
  return x;
}

function compare(a, b) {
  if (a !== a || b !== b) return (a !== a) - (b !== b);
  return a < b ? -1 : a > b ? 1 : Object.is(b, -0) - Object.is(a, -0);
}

function expected(x, k, { smallest, columns = x.length, per = 'row' }) {
  const [lines, length] = per === 'row' ? [x.length / columns, columns] : [columns, x.length / columns];
  const count = Math.min(k, length);
  const place = (line, at, size) => (per === 'row' ? line * size + at : at * lines + line);
  const [values, indices] = [new x.constructor(lines * count), new Uint32Array(lines * count)];
  for (let line = 0; line < lines; line++) {
    const own = range(length, (at) => x[place(line, at, length)]);
    const order = range(length, (at) => at).sort((a, b) => (smallest ? 1 : -1) * compare(own[a], own[b]));
    for (let at = 0; at < count; at++)
      [values[place(line, at, count)], indices[place(line, at, count)]] = [own[order[at]], order[at]];
  }
  return { values, indices };
}

const plain = ({ values, indices }) => ({ values: [...values], indices: [...indices] });
function expectRight(x, k, options) {
  expect(plain(topK(cl, x, k, options))).toEqual(plain(expected(x, k, options)));
}

const TYPES = { pocl: [Float32Array], oclgrind: [Float32Array, Int16Array, BigInt64Array] };
const cases = (TYPES[driver] ?? [Float32Array, Uint8Array]).flatMap((Type) =>
  ['cpu', 'gpu'].map((shape) => [Type.name, shape, Type]),
);

test.each(cases)('topK of rows and columns of a %s agrees with a stable sort, in the %s shape', (_, shape, Type) => {
  const call = fc.record({
    lines: fc.integer({ min: 1, max: 5 }),
    length: fc.constantFrom(1, 7, 33, 300, 530),
    k: fc.constantFrom(0, 1, 2, 10),
    per: fc.constantFrom('row', 'column'),
    smallest: fc.boolean(),
    seed: fc.nat(1000),
  });
  const property = fc.property(call, ({ lines, length, k, per, smallest, seed }) =>
    expectRight(noise(Type, lines * length, seed), k, {
      shape,
      smallest,
      per,
      columns: per === 'row' ? length : lines,
    }),
  );
  fc.assert(property, { seed: 1, numRuns: 15 });
  expectRight(noise(Type, 70 * 3, 1), 2, { shape, columns: 70, per: 'column' });
  expectRight(new Type(300), 3, { shape });
});

test('the longest parts of rising elements, which all enter the heap, give the last ones', () => {
  const [n, k] = { pocl: [2 ** 20 + 3, 1024], oclgrind: [300, 128] }[driver] ?? [4095, 128];
  const x = Float32Array.from({ length: 2 * n }, (_, i) => i);
  expect([...topK(cl, x, k, { range: [n, 2 * n] }).indices]).toEqual(range(k, (i) => 2 * n - 1 - i));
  const { indices } = topK(cl, x, k, { columns: 2, per: 'column' });
  expect([...indices]).toEqual(range(2 * k, (i) => n - 1 - (i >> 1)));
});

test('out takes the results, and wrong calls are refused', async () => {
  const x = cl.array(Float32Array.of(3, 1, 4, 2));
  const out = { values: cl.arrayFloat(2), indices: cl.buffer(Uint32Array, 2) };
  expect(topK(cl, x, 2, { out })).toBe(out);
  expect([...out.values.read(), ...out.indices.read()]).toEqual([4, 3, 2, 0]);
  await topK.async(cl, x, 1, { out, smallest: true, columns: 2, per: 'row' });
  expect([...out.values.read(), ...out.indices.read()]).toEqual([1, 2, 1, 1]);

  expectError(() => topK(cl, x, 3, { out }), 'INVALID_SIZE', 'out.values has 2 elements, but there are 3 results');
  expectError(() => topK(cl, x, 2, { out: x }), 'INVALID_VALUE', '{ values, indices }');
  expectError(() => topK(cl, x, 2, { out: { values: out.values } }), 'INVALID_VALUE', 'out.indices');
  expectError(() => topK(cl, x, 2, { out: { ...out, indices: cl.arrayFloat(2) } }), 'ARGUMENT_TYPE', 'out.indices');
  expectError(() => topK(cl, out.values, 2, { out }), 'OUT_OF_RANGE', 'x and out.values overlap');
  expectError(() => topK(cl, x, 2, { smallest: 1 }), 'INVALID_VALUE', 'true or false');
  expectError(() => topK(cl, x, 2, { columns: 3, per: 'row' }), 'INVALID_SIZE', 'not whole rows');
});
