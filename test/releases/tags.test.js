import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeEntry, encodeEntry } from '../../src/cache/entry';
import { MemoryCache, struct } from '../../src/index';
import { driver, expectError, freshCL } from '../support/helpers.js';

const fixture = (name) => new URL(`../fixtures/d9a042e/${name}`, import.meta.url);
const Stride = struct({ sign: 'char', step: 'int' });

/** A binary runs only on the driver that made it. Elsewhere, the stored description is paired with this driver's binary. */
function loadReleasedTag() {
  const name = readdirSync(fixture('cache')).find((file) => file.startsWith('tag-'));
  const bytes = readFileSync(fixture(`cache/${name}`));
  const { metadata } = decodeEntry(bytes);
  const cache = new MemoryCache();
  const cl = freshCL({ cache });
  if (driver === 'oclgrind' && cl.device.driverVersion === metadata.device.driverVersion)
    cache.set(metadata.key, bytes);
  else {
    cl.buildProgramFromString(readFileSync(fixture('tagged.cl'), 'utf8'), { tag: 'd9a042e' });
    const key = cache.keys().find((each) => each.startsWith('tag-'));
    cache.set(key, encodeEntry({ metadata: { ...metadata, key }, binary: decodeEntry(cache.get(key)).binary }));
  }
  return freshCL({ cache }).loadProgram('d9a042e');
}

test("d9a042e's tag runs, and its arguments, lengths and group size are still checked", () => {
  const program = loadReleasedTag();
  const strided = (y) =>
    program
      .kernel('strided')
      .in(Stride.value({ sign: -1, step: 10 }))
      .in(0)
      .in([1, 2, 3])
      .inout(y)
      .run1d(y.length);
  const [y, order] = [Float32Array.of(0.5, 1), Int32Array.of(1, 2, 3, 4, 5, 6, 7, 8)];
  strided(y);
  program.kernel('reverse').inout(order).local(4).run1d(8);
  expect([y.join(), order.join('')]).toEqual(['-9.5,-29', '43218765']);

  expectError(() => strided([0, 0, 0]), 'OUT_OF_RANGE', 'reads x[2 * i] up to x[4]');
  expectError(() => strided(new Int32Array(2)), 'ARGUMENT_TYPE', 'argument 3');
  expectError(() => program.kernel('strided').in(struct({ step: 'int' }).value({ step: 1 })), 'ARGUMENT_TYPE');
  expectError(() => program.kernel('reverse').inout(order).local(8).run1d(8, 8), 'INVALID_SIZE');
});
