import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { struct } from '../../src/index';
import { freshCL, sharedCL } from '../support/helpers.js';

const cl = sharedCL();

test('an array prints its type, length, state and first values, and printing moves nothing', () => {
  const a = cl.array(Int32Array.from({ length: 100 }, (_, index) => index));
  expect(inspect(a)).toBe('CLArray { Int32Array(100), on the host, [0, 1, 2, 3, 4, 5, 6, 7, ...] }');
  expect(a.isOnDevice()).toBe(false);
  a.fill(3);
  expect(inspect(a)).toBe('CLArray { Int32Array(100), newer on the device, read() gives its values }');
  expect(a.isDeviceDirty()).toBe(true);
  a.get(0);
  expect(inspect(a)).toContain('on both sides, [3, 3,');
  expect(a.edit(() => inspect(a))).toContain('inside edit()');
  expect(inspect(a)).toContain('newer on the host');
  a.dispose();
  expect(inspect(a)).toBe('CLArray { Int32Array(100), disposed }');
});

test('buffers, images and samplers print one line, also after their EasyCL is disposed', () => {
  const own = freshCL();
  const objects = [
    own.buffer(Float32Array, 4, { name: 'weights', access: 'readOnly' }),
    own.wrap(Float32Array.of(1, 2)),
    own.image({ width: 2, height: 3 }),
    own.sampler({ normalized: true }),
  ];
  expect(objects.map((each) => inspect(each))).toEqual([
    'CLBuffer { "weights", Float32Array(4), readOnly, on the device }',
    'CLWrapper { Float32Array(2), not on the device, host [1, 2] }',
    'CLImage { rgba-unorm8(2 x 3) }',
    'CLSampler { nearest, clampToEdge, normalized }',
  ]);
  own.dispose();
  for (const each of objects) expect(inspect(each)).toMatch(/, disposed }$/);
});

test('structs print their fields, and arrays of them their values', () => {
  const S = struct({ id: 'int', at: ['float', 2] });
  expect(inspect(S)).toBe('Struct { id: int, at: float[2], 12 bytes }');
  expect(inspect(S.value({ id: 1, at: [2, 3] }))).toBe('StructArray { 1 element, [{ id: 1, at: [ 2, 3 ] }] }');
});

test('iterating over an array gives its current values', () => {
  expect(Float32Array.from(cl.arrayFloat(3).fill(2))).toEqual(Float32Array.of(2, 2, 2));
  expect([...cl.array(struct({ id: 'int' }).value({ id: 7 }))]).toEqual([{ id: 7 }]);
});

test('printing leaves held work held, and shows no stale values', async () => {
  const [host, a] = [Float32Array.of(5), cl.arrayFloat(1)];
  const work = [cl.wrap(host).copyToDevice().copyToHostAsync(), a.writeAsync(host)];
  for (let time = 0; time < 2; time++) expect(inspect(a)).toBe('CLArray { Float32Array(1), waiting for queued work }');
  await Promise.all(work);
  expect(a.get(0)).toBe(5);
});
