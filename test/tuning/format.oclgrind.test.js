import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { decodeEntry } from '../../src/cache/entry';
import { deviceDigest } from '../../src/cache/keys';
import { MemoryCache, tune } from '../../src/index';
import { storedProblem } from '../fixtures/tuning.js';
import { freshCL } from '../support/helpers.js';

test('a format 1 tuning result is found and read whole', () => {
  const folder = new URL('../fixtures/format1/', import.meta.url);
  const bytes = readFileSync(
    new URL(
      readdirSync(folder).find((name) => name.startsWith('tune-')),
      folder,
    ),
  );
  const { key, device } = decodeEntry(bytes).metadata;
  const cache = new MemoryCache();
  cache.set(key, bytes);
  const cl = freshCL({ cache });
  cl.builder.deviceKey = deviceDigest(device); // Whichever version of Oclgrind is installed.
  const { fromCache, table } = tune(cl, storedProblem());
  expect([fromCache, table.map(({ variant, status }) => [variant.values.a, status])]).toEqual([
    true,
    [
      [2, 'ok'],
      [1, 'wrong'],
    ],
  ]);
});
