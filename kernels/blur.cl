// The mean of the square of pixels around each one. The sampler decides what lies past the edges.
kernel void blur(int radius, read_only image2d_t source, sampler_t edges, write_only image2d_t target) {
  const int2 at = (int2)(get_global_id(0), get_global_id(1));
  float4 sum = 0;
  for (int y = -radius; y <= radius; y++) {
    for (int x = -radius; x <= radius; x++) sum += read_imagef(source, edges, at + (int2)(x, y));
  }
  write_imagef(target, at, sum / ((2 * radius + 1) * (2 * radius + 1)));
}
