import { join } from 'node:path';
import { expect, test } from 'vitest';
import { random } from '../../src/index';
import { errorOf, expectError, needingDouble, range, scratch, sharedCL } from '../support/helpers.js';
import { blockOf, expectedRandom, KNOWN_ANSWERS } from '../support/philox.js';

const cl = sharedCL();
const SOURCE = `
#include <easycl/random.h>
#include <easycl/atomic.h>
#include "easycl/random.h"
#include <easycl/atomic.h>
#if !__has_include(<easycl/atomic.h>) || __has_include(<easycl/other.h>)
#error __has_include is wrong
#endif
#define I get_global_id(0)
kernel void block(uint4 counter, uint2 key, global uint4 *out) { out[I] = easycl_philox(counter, key); }
kernel void draw(ulong seed, ulong first, global uint *bits, global float *uniform, global float *normal) {
  bits[I] = easycl_bits(seed, first + I);
  uniform[I] = easycl_uniform(seed, first + I);
  normal[I] = easycl_normal(seed, first + I);
}
#ifdef WITH_DOUBLE
kernel void drawDoubles(ulong seed, global double *uniform, global double *normal) {
  uniform[I] = easycl_uniform_double(seed, I);
  normal[I] = easycl_normal_double(seed, I);
}
#endif
kernel void fold(global float *x, global float *all, global float *groups) {
  local float own[3];
  if (get_local_id(0) == 0) { own[0] = 0; own[1] = INFINITY; own[2] = -INFINITY; }
  barrier(CLK_LOCAL_MEM_FENCE);
  easycl_atomic_add(all, x[I]); easycl_atomic_min(all + 1, x[I]); easycl_atomic_max(all + 2, x[I]);
  easycl_atomic_add_local(own, x[I]); easycl_atomic_min_local(own + 1, x[I]); easycl_atomic_max_local(own + 2, x[I]);
  barrier(CLK_LOCAL_MEM_FENCE);
  if (get_local_id(0) < 3) groups[3 * get_group_id(0) + get_local_id(0)] = own[get_local_id(0)];
}
kernel void ticket(global float *next, global float *found) { found[I] = easycl_atomic_add(next, 1); }
kernel void bump(global float *x, global float *y) { easycl_atomic_add(&y[I], x[I]); }`;
let program;
const kernel = (name) =>
  (program ??= cl.buildProgramFromString(SOURCE, cl.device.supportsDouble ? '-D WITH_DOUBLE' : '')).kernel(name);

test('easycl_philox gives the published answers', () => {
  for (const { counter, key, result } of KNOWN_ANSWERS) {
    const out = new Uint32Array(4);
    kernel('block').in(counter).in(key).out(out).run1d(1, 1);
    expect([...out]).toEqual(result);
  }
});

test('a kernel draws what random() gives, and indexes have 64 bits', () => {
  const seed = 0xfedcba9876543210n;
  const [bits, uniform, normal, filled] = [new Uint32Array(16), ...range(3, () => new Float32Array(16))];
  const draw = (first) => kernel('draw').in(seed).in(first).out(bits).out(uniform).out(normal).run1d(16, 16);
  draw(0);
  random(cl, filled, { seed, distribution: 'normal' });
  expect([bits, uniform]).toEqual([Uint32Array, Float32Array].map((Type) => expectedRandom(Type, 16, seed)));
  expect(normal).toEqual(filled);
  draw(2 ** 40);
  expect([...bits.subarray(0, 4)]).toEqual(blockOf(seed, 2 ** 38));
});

test('a kernel draws doubles', () =>
  needingDouble(cl, () => {
    const [uniform, normal, filled] = range(3, () => new Float64Array(16));
    random(cl, filled, { seed: 9, distribution: 'normal' });
    kernel('drawDoubles').in(9).out(uniform).out(normal).run1d(16, 16);
    expect([uniform, normal]).toEqual([expectedRandom(Float64Array, 16, 9), filled]);
  }));

test.each([5, NaN, -Infinity])('atomics agree with a loop, in global and local memory, with a %d', (odd) => {
  const x = Float32Array.from(range(256, (i) => (i === 70 ? odd : ((i * 37) % 101) - 50.5)));
  const [all, groups] = [Float32Array.of(0, Infinity, -Infinity), new Float32Array(48)];
  kernel('fold').in(x).inout(all).out(groups).run1d(256, 16);
  const folds = (values) => [values.reduce((a, b) => a + b), Math.min(...values), Math.max(...values)];
  expect([...all]).toEqual(folds(x));
  expect([...groups]).toEqual(range(16, (group) => folds(x.subarray(16 * group, 16 * group + 16))).flat());
});

test('an atomic returns the value that it found', () => {
  const found = new Float32Array(128);
  kernel('ticket').inout(new Float32Array(1)).out(found).run1d(128, 16);
  expect([...found.sort()]).toEqual(range(128));
});

test('writes and lengths are still known in a kernel that uses the headers', () => {
  const [long, short] = [new Float32Array(16), new Float32Array(15)];
  expect(kernel('bump').parameters.map(({ mayWrite }) => mayWrite)).toEqual([false, true]);
  expectError(() => kernel('bump').in(long).inout(short).run1d(16, 16), 'OUT_OF_RANGE');
  expectError(() => kernel('draw').in(1).in(0).out(new Uint32Array(16)).out(long).out(short).run1d(16), 'OUT_OF_RANGE');
});

test('an unknown header of ours lists those that exist', () => {
  const { message } = errorOf(() => cl.buildProgramFromString('#include <easycl/rand.h>\nkernel void k() {}'));
  expect(message).toContain('The built-in headers are <easycl/atomic.h>, <easycl/random.h>.');
});

test("a user's own easycl/random.h wins, beside the file and in includeDirs", () => {
  const source = '#include <easycl/random.h>\nkernel void k(global int *out) { out[0] = MINE; }';
  const folder = scratch({ 'easycl/random.h': '#define MINE 42', 'k.cl': source });
  const kernels = [
    cl.buildKernel(join(folder, 'k.cl'), 'k'),
    cl.buildKernelFromString(source, 'k', { includeDirs: [folder] }),
  ];
  for (const each of kernels) {
    const out = new Int32Array(1);
    each.out(out).run1d(1, 1);
    expect(out[0]).toBe(42);
  }
});
