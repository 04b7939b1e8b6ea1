kernel void gray(int width, global uchar *rgba, global uchar *out) {
  int i = get_global_id(1) * width + get_global_id(0);
  out[i] = (77 * rgba[4 * i] + 150 * rgba[4 * i + 1] + 29 * rgba[4 * i + 2]) >> 8;
}

int at(global uchar *image, int width, int height, int x, int y) {
  return image[clamp(y, 0, height - 1) * width + clamp(x, 0, width - 1)];
}

kernel void blur(int width, int height, global uchar *in, global uchar *out) {
  int x = get_global_id(0), y = get_global_id(1), sum = 0;
  for (int dy = -1; dy <= 1; dy++)
    for (int dx = -1; dx <= 1; dx++) sum += at(in, width, height, x + dx, y + dy);
  out[y * width + x] = sum / 9;
}

kernel void edges(int width, int height, global uchar *in, global uchar *out) {
  int x = get_global_id(0), y = get_global_id(1);
  int across = at(in, width, height, x + 1, y) - at(in, width, height, x - 1, y);
  int down = at(in, width, height, x, y + 1) - at(in, width, height, x, y - 1);
  out[y * width + x] = min(abs(across) + abs(down), 255u);
}
