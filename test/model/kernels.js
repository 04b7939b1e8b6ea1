import { struct } from '../../src/index';
import { SLOW, spun } from '../support/spin.js';

/** Each work-item's share of a slow launch. */
export const STALL = Math.ceil(SLOW / 200);
const SPUN = { 0: 0, [STALL]: spun(STALL) };

export const Box = struct({ v: 'int4' });

export const sourceFor = (device) => `
  ${Box.declaration('Box')}
  // Starts from 0 for every work-item, in a way that keeps the compiler from doing it once for all.
  int spin(uint steps) {
    uint x = get_global_id(0) / 4096;
    for (uint step = 0; step < steps; step++) x = (x ^ (x >> 7)) * 1664525u + 1013904223u;
    return x;
  }
  kernel void blend(uint steps, int a, global const int *x, global int *y) {
    size_t i = get_global_id(0);
    int b = a + spin(steps);
    y[i] = y[i] * 3 + x[i] + b;
  }
  kernel void fork(uint steps, int a, global const int4 *x, global int4 *y, global int4 *z) {
    size_t i = get_global_id(0);
    int b = a + spin(steps);
    y[i] = y[i] * 3 + x[i] + b;
    z[i] = x[i] ^ b;
  }
  kernel void shift(int4 v, Box box, global int *y) {
    int4 sum = v + 2 * box.v;
    y[get_global_id(0)] += sum.x ^ sum.y ^ sum.z ^ sum.w;
  }
  kernel void hog(global int *y) {
    local int tile[${device.localMemorySize / 4 + 64}];
    tile[y[0] & 63] = 1;
    barrier(CLK_LOCAL_MEM_FENCE);
    y[0] = tile[y[1] & 63];
  }`;

/** The `int`s that one work-item handles. */
export const WIDTH = { blend: 1, fork: 4 };

/** What `blend` and `fork` do, to the first `count` values of copies of their arrays. */
export function compute(count, steps, a, [x, y, z]) {
  const b = (a + SPUN[steps]) | 0;
  for (let i = 0; i < count; i++) {
    y[i] = Math.imul(y[i], 3) + x[i] + b;
    if (z) z[i] = x[i] ^ b;
  }
}
