// moved[i] = values[indexes[i]], for elements that are `width` words long.
kernel void gather(global const <%= word %> *values, global const uint *indexes, long n, long width, global <%= word %> *moved) {
  const long at = get_global_id(0);
  if (at >= n) return;
  for (long k = 0; k < width; k++) moved[at * width + k] = values[indexes[at] * width + k];
}
