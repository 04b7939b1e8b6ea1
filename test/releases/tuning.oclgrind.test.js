import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeEntry } from '../../src/cache/entry';
import { deviceDigest } from '../../src/cache/keys';
import { matmul, MemoryCache, tune } from '../../src/index';
import { inlineProblem } from '../fixtures/d9a042e/inlineProblem.js';
import { PROBLEMS } from '../fixtures/d9a042e/problems.js';
import { freshCL, range, spy } from '../support/helpers.js';

const folder = new URL('../fixtures/d9a042e/cache/', import.meta.url);
const entries = readdirSync(folder)
  .map((name) => readFileSync(new URL(name, folder)))
  .map((bytes) => ({ bytes, ...decodeEntry(bytes).metadata }));

function withReleasedResults() {
  const cache = new MemoryCache();
  for (const { key, bytes } of entries) cache.set(key, bytes);
  const cl = freshCL({ cache });
  cl.builder.deviceKey = deviceDigest(entries[0].device); // Whichever version of Oclgrind is installed.
  return cl;
}

test.each([
  ['a key', { values: { a: 2 } }],
  ['a key and a descent', { values: { a: 2 } }],
  ['no key, and an earlier launch', { defines: { N: 64 } }],
  ['no key, and a later launch', { defines: { N: 100 } }],
  ['no key, and a long input', { defines: { N: 100 } }],
])("d9a042e's tuning result for a problem with %s is found and read whole", (name, best) => {
  const result = tune(withReleasedResults(), PROBLEMS[name]());
  expect(result).toMatchObject({ fromCache: true, best, table: [{ status: 'ok' }, { status: 'wrong' }] });
});

test("matmul uses the blocking that d9a042e's matmul.tune stored", () => {
  const [{ variant }] = entries.find(({ name }) => name === 'matmul').table;
  const [m, c, builds] = [24, new Float32Array(24), spy('clCreateProgramWithSource')];
  const rowsUsed = (cl) => {
    matmul(cl, Float32Array.from(range(m)), Float32Array.of(2), c.fill(0), { m, n: 1, k: 1, shape: 'cpu' });
    expect([...c]).toEqual(range(m, (row) => 2 * row));
    const [, , [source]] = builds.mock.lastCall;
    return Number(/row = first \+ get_global_id\(0\) \* (\d+)/.exec(source)[1]);
  };
  expect(rowsUsed(withReleasedResults())).toBe(variant.rows);
  expect(rowsUsed(freshCL({ cache: false }))).not.toBe(variant.rows);
});

test("d9a042e's tuning result for an inline kernel is found, and from then on also when the kernel moves", () => {
  const cl = withReleasedResults();
  const bytes = readFileSync(new URL('../inlineProblem.easycl', folder));
  const { key, device } = decodeEntry(bytes).metadata;
  cl.builder.store.backend.set(key, bytes);
  cl.builder.deviceKey = deviceDigest(device);
  expect([3, 8].map((line) => tune(cl, inlineProblem(cl, line)).fromCache)).toEqual([true, true]);
});
