import { expect, test } from 'vitest';
import { dot, max, min, sum } from '../../src/index';
import { range, sharedCL } from '../support/helpers.js';

const cl = sharedCL();

test.each([
  [Int32Array.of(100000001, 100000000), Int32Array.of(100000001, -100000002)],
  [Int32Array.from(range(4200, () => -(2 ** 31))), Int32Array.from(range(4200, (i) => 2 ** 31 - 1 - i))],
  [Uint32Array.from(range(9, (i) => 2 ** 32 - 1 - i)), Uint32Array.from(range(9, () => 2 ** 32 - 1))],
])('dot of 32-bit integers is the number nearest to the exact result (%#)', (x, y) => {
  expect(dot(cl, x, y)).toBe(Number(x.reduce((total, value, i) => total + BigInt(value) * BigInt(y[i]), 0n)));
});

test('a Buffer holds uchars, and is still raw bytes for a pointer or a copy', () => {
  const bytes = Buffer.from([200, 1, 3, 2]);
  const [array, wrapper] = [cl.array(bytes), cl.wrap(bytes).copyToDevice()];
  array.set(1, 5);
  expect([sum(cl, bytes), max(cl, wrapper), min(cl, array), dot(cl, bytes, Uint8Array.of(1, 1, 0, 0))]).toEqual([
    206, 200, 2, 201,
  ]);
  const kernel = cl.buildKernelFromString(
    'kernel void k(global const int *a, global const int *b, global int *y) { y[0] = *a; y[1] = *b; }',
    'k',
  );
  const y = cl.arrayInt(2);
  kernel.in(bytes).in(wrapper).out(y).run1d(1);
  expect([...y.read()]).toEqual([bytes.readInt32LE(), bytes.readInt32LE()]);
  y.write(Buffer.from([9, 0, 0, 0]));
  wrapper.write(Int32Array.of(258));
  expect([y.get(0), [...wrapper.read()]]).toEqual([9, [2, 1, 0, 0]]);
});
