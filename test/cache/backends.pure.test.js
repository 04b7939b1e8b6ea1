import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { decodeEntry, encodeEntry } from '../../src/cache/entry';
import { deviceDigest, programKey, tagKey, tuningKey } from '../../src/cache/keys';
import { FileCache, MemoryCache } from '../../src/index';
import { expectError, scratch } from '../support/helpers.js';

const bin = (n) => `bin-${String(n).repeat(64)}`;
const TAG = `tag-${'a'.repeat(32)}-${'b'.repeat(32)}`;
const TUNING = `tune-${'c'.repeat(64)}`;

describe.each([
  ['FileCache', (options) => new FileCache(scratch(), options)],
  ['MemoryCache', (options) => new MemoryCache(options)],
])('%s', (_, open) => {
  test('the least recently used binary goes first, and tags and tuning results never', async () => {
    const cache = open({ maxBytes: 300 });
    for (const key of [TAG, TUNING, bin(1), bin(2), bin(3)]) {
      cache.set(key, Buffer.alloc(100));
      await setTimeout(3);
    }
    cache.get(bin(1));
    await setTimeout(3);
    cache.set(bin(4), Buffer.alloc(100));
    expect(cache.keys().sort()).toEqual([bin(1), bin(3), bin(4), TAG, TUNING]);
    cache.delete(bin(1));
    expect(cache.get(bin(1))).toBeUndefined();
  });
});

test("pruning takes abandoned temporary files, and nobody else's files", () => {
  const theirs = ['notes.txt', 'x.easycl', 'x.1-a.tmp', `${bin(1)}.easycl.bak`, `sub/${bin(1)}.easycl`];
  const [old, fresh] = [`${bin(1)}.1-a.tmp`, `${bin(2)}.1-a.tmp`];
  const folder = scratch(Object.fromEntries([...theirs, old, fresh, `${bin(3)}.easycl`].map((name) => [name, 'x'])));
  for (const name of [...theirs, old]) utimesSync(join(folder, name), 0, 0);
  expect(new FileCache(folder).prune(0)).toBe(2);
  expect(readdirSync(folder, { recursive: true }).sort()).toEqual([...theirs, fresh, 'sub'].sort());
  expectError(() => new FileCache(folder).delete('../x'), 'INVALID_VALUE');
});

test('a format 1 tag is read whole, and found under the same key', () => {
  const folder = new URL('../fixtures/format1/', import.meta.url);
  const name = readdirSync(folder).find((file) => file.startsWith('tag-'));
  const bytes = readFileSync(new URL(name, folder));
  const { metadata, binary } = decodeEntry(bytes);
  expect(`${tagKey(deviceDigest(metadata.device), 'format 1')}.easycl`).toBe(name);
  expect(metadata.kernels[0].parameters.map(({ type }) => type)).toEqual(['double', 'int2', 'double']);
  expect(binary.subarray(0, 2).toString()).toBe('BC');
  for (let at = 0; at < bytes.length; at += 7) {
    expect(decodeEntry(bytes.subarray(0, at))).toBeTypeOf('string');
    expect(decodeEntry(bytes.map((byte, index) => (index === at ? byte ^ 16 : byte)))).toBeTypeOf('string');
  }
});

test('programs are written in format 2 and tuning results in format 1, and a later format is refused', () => {
  const encode = (key) => Buffer.from(encodeEntry({ metadata: { key }, binary: new Uint8Array() }));
  const keys = [programKey('device', ['source']), tagKey('device', 'tag'), tuningKey('device', [])];
  expect(keys.map((key) => encode(key).readUInt32LE(8))).toEqual([2, 2, 1]);
  const body = encode(keys[1]).subarray(0, -32);
  body.writeUInt32LE(3, 8);
  const later = Buffer.concat([body, createHash('sha256').update(body).digest()]);
  expect(decodeEntry(later)).toBe('it has format 3, which needs a newer easycl');
});
