// One RGBA pixel for each work-item. `corner` is the point at the top left, and `step` the distance between pixels.
kernel void mandelbrot(int width, float2 corner, float step, global uchar4 *pixels) {
  const int2 at = (int2)(get_global_id(0), get_global_id(1));
  const float2 c = corner + step * (float2)(at.x, -at.y);
  float2 z = 0;
  int steps = 0;
  for (; steps < 200 && dot(z, z) < 256; steps++) z = (float2)(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + c;

  float3 color = 0;
  if (steps < 200) {
    const float smooth = steps - log2(log2(dot(z, z))) + 4;
    color = 0.5f + 0.5f * cos(3 + 0.15f * smooth + (float3)(0, 0.6f, 1));
  }
  pixels[at.y * width + at.x] = (uchar4)(convert_uchar3_sat(255 * color), 255);
}
