// Kernels for a group, and a seeded comparison with one device. Their arithmetic is on integers, so all drivers agree.
import { deepStrictEqual } from 'node:assert';

export const SOURCE = `
#define I get_global_id(0)
kernel void map(global uint *x, global uint *y, int n) { if (I < n) y[I] = x[I] * 3 + I; }
kernel void update(global uint *x, global uint *y, int n) { y[I] = y[I] * 5 + x[n - 1 - I]; }
kernel void stencil(global uint *x, global uint *y, int n) {
  int i = I;
  if (i > 0 && i < n - 1) y[i] = x[i - 1] ^ x[i] ^ x[i + 1];
}
kernel void lookUp(global uint *x, global uint *y, int n) { if (x[I] & 1) y[I] = x[x[I] % n]; }
kernel void strided(global uint *x, global uint *y, int n) { if (2 * I < n) y[2 * I] = x[I]; }
kernel void chunks(global uint *x, global uint *y, int n) {
  for (int k = 4 * I; k < min(4 * (int)I + 4, n); k++) y[k] += x[k];
}
kernel void rows(global uint *x, global uint *y, int n) {
  size_t at = get_global_id(1) * get_global_size(0) + I;
  y[at] = x[at] + get_global_id(1);
}
kernel void columns(global uint *x, global uint *y, int n) {
  y[I * 3 + get_global_id(1)] = x[get_global_id(1) * (n / 3) + I];
}
kernel void mirror(global uint *x, global uint *y, int n) {
  local uint tile[8];
  tile[get_local_id(0)] = x[I];
  barrier(CLK_LOCAL_MEM_FENCE);
  y[I] = tile[7 - get_local_id(0)];
}`;

const whole = (n, step) => Math.floor(n / step);
/** The sizes of each kernel's launch on n elements. */
const LAUNCHES = {
  map: (n) => [[n + 5], [64]],
  update: (n) => [[n]],
  stencil: (n) => [[n], [64]],
  lookUp: (n) => [[n], [64]],
  strided: (n) => [[n], [64]],
  chunks: (n) => [[whole(n + 3, 4)], [64]],
  rows: (n) => [
    [8, whole(n, 8)],
    [8, 1],
  ],
  columns: (n) => [
    [whole(n, 3), 3],
    [1, 1],
  ],
  mirror: (n) => [[8 * whole(n, 8)], [8]],
};

export const noise = (n, seed) =>
  new Uint32Array(n).map((_, i) => Math.imul((i + seed) ** 2 % 65521, 2654435761) >>> 7);

/** `problems` are pairs of a length and a seed. Odd seeds run asynchronously first. */
export async function compareWithOneDevice(group, problems, names = Object.keys(LAUNCHES)) {
  // One build holds every kernel, and the group's find it in the cache.
  const alone = group.members[0].buildProgramFromString(SOURCE);
  for (const name of names) {
    const [divided, single] = [group.buildKernelFromString(SOURCE, name), alone.kernel(name)];
    for (const [n, seed] of problems) {
      const [x, expected] = [noise(n, seed), noise(n, seed + 1)];
      single.args({ x, y: expected, n }).run(...LAUNCHES[name](n));
      // The second launch builds on the first.
      for (const run of seed % 2 ? ['runAsync', 'run'] : ['run', 'runAsync']) {
        const y = noise(n, seed + 1);
        const chain = divided.in(x).inout(y).in(n);
        await chain[run](...LAUNCHES[name](n));
        deepStrictEqual(y, expected, `${name} on ${n} elements with the seed ${seed} differs from one device`);
      }
    }
  }
}
