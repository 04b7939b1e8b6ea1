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
}
uint place(uint axis) { return get_group_id(axis) * 31 + get_num_groups(axis) * 101 + get_global_offset(axis) * 1009; }
uint places(void) { return place(0) + 7 * place(1) + 11 * place(2) + 13 * get_global_size(0) + 17 * get_global_size(1); }
kernel void ids(global const uint *restrict const x, global uint y[], int n) {
  size_t at = (get_global_id(1) - get_global_offset(1)) * get_global_size(0) + I - get_global_offset(0);
  y[at] = x[at] + places() + place(x[at] % 3);
}
kernel void totals(global uint *x, global uint *y, int n) {
  local uint sums[8];
  uint own = 0;
  for (int at = I; at < n; at += get_global_size(0)) own += x[at];
  sums[get_local_id(0)] = own;
  for (int width = 4; width > 0; width /= 2) {
    barrier(CLK_LOCAL_MEM_FENCE);
    if (get_local_id(0) < width) sums[get_local_id(0)] += sums[get_local_id(0) + width];
  }
  if (get_local_id(0) == 0) y[get_group_id(0)] = sums[0];
}
kernel void tiles(global uint *x, global uint *y, int n) {
  local uint tile[2][2];
  int width = get_global_size(0), across = get_local_id(0), down = get_local_id(1);
  int corner = get_group_id(1) * 2 * width + get_group_id(0) * 2;
  tile[down][across] = x[corner + down * width + across];
  barrier(CLK_LOCAL_MEM_FENCE);
  y[corner + down * width + across] = tile[across][down];
}
kernel void fields(global uint *x, global uint *y, int n) {
  int i = I, width = n / 5;
  for (int j = 0; j < 5; j++) if (i < width && x[i] % 3) y[i + j * width] += x[i + (4 - j) * width] + j;
}
kernel void grid(global uint *x, global uint *y, int n) {
  for (int at = I; at < n; at += get_global_size(0)) y[n - 1 - at] = x[at] + get_group_id(0);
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
  ids: (n) => [[4, 2 * whole(n, 8)], [2, 2], { offset: [3, n % 7] }],
  totals: (n) => [[8 * whole(n, 24)], [8]],
  tiles: (n) => [
    [6, 2 * whole(n, 12)],
    [2, 2],
  ],
  fields: (n) => [[whole(n, 5)], [8], { roundUp: true }],
  grid: (n) => [[8 * whole(n, 28)], [8]],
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
