#define TILE 16

// c = a b, for square matrices whose side is the global size.
kernel void product(global const float *a, global const float *b, global float *c) {
  local float left[TILE][TILE], right[TILE][TILE];
  const int n = get_global_size(0), x = get_local_id(0), y = get_local_id(1);
  const int row = get_group_id(1) * TILE + y, column = get_group_id(0) * TILE + x;
  float total = 0;
  for (int tile = 0; tile < get_num_groups(0); tile++) {
    left[y][x] = a[row * n + tile * TILE + x];
    right[y][x] = b[(tile * TILE + y) * n + column];
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int k = 0; k < TILE; k++) total += left[y][k] * right[k][x];
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  c[row * n + column] = total;
}

// The sum of each pixel's square of neighbours, with the edges repeated.
kernel void box(global const float *image, global float *sums, int radius) {
  const int x = get_global_id(0), y = get_global_id(1), width = get_global_size(0), height = get_global_size(1);
  float total = 0;
  for (int down = -radius; down <= radius; down++)
    for (int across = -radius; across <= radius; across++)
      total += image[clamp(y + down, 0, height - 1) * width + clamp(x + across, 0, width - 1)];
  sums[y * width + x] = total;
}

kernel void hash(global const uint *x, global uint *y, int turns) {
  uint value = x[get_global_id(0)];
  for (int turn = 0; turn < turns; turn++) value = (value ^ value >> 15) * 2246822519u + 1;
  y[get_global_id(0)] = value;
}
