// The kernels of tasks/solvers.py, written for a CPU. Every width is a multiple of 16.
float total_of(float16 lanes) { return dot(lanes.lo.lo + lanes.lo.hi + lanes.hi.lo + lanes.hi.hi, (float4)1); }

kernel void times_vector(int n, global const float16 *a, global const float16 *x, global float *y) {
  float16 total = 0;
  for (int k = 0; k < n / 16; k++) total += a[get_global_id(0) * (n / 16) + k] * x[k];
  y[get_global_id(0)] = total_of(total);
}

// A work-item makes 4 rows by 16 columns of c. The strides of `a` say whether it is transposed.
kernel void product(int n, int k, int row_stride, int k_stride, float alpha, float beta,
    global const float *a, global const float16 *b, global float16 *c) {
  const int column = get_global_id(0), row = 4 * get_global_id(1);
  float16 totals[4] = { 0, 0, 0, 0 };
  for (int at = 0; at < k; at++)
#pragma unroll
    for (int r = 0; r < 4; r++) totals[r] += a[(row + r) * row_stride + at * k_stride] * b[at * (n / 16) + column];
  for (int r = 0; r < 4; r++) c[(row + r) * (n / 16) + column] = alpha * totals[r] + beta * c[(row + r) * (n / 16) + column];
}

kernel void softmax(int classes, global const float *biases, global const int *labels, global float *p, global float *dp) {
  const int row = get_global_id(0);
  p += row * classes;
  float top = -INFINITY, total = 0;
  for (int k = 0; k < classes; k++) top = fmax(top, p[k] += biases[k]);
  for (int k = 0; k < classes; k++) total += p[k] = exp(p[k] - top);
  for (int k = 0; k < classes; k++) dp[row * classes + k] = ((p[k] /= total) - (labels[row] == k)) / get_global_size(0);
}

kernel void move_biases(int rows, int columns, float rate, global const float16 *d, global float16 *biases) {
  float16 total = 0;
  for (int row = 0; row < rows; row++) total += d[row * (columns / 16) + get_global_id(0)];
  biases[get_global_id(0)] -= rate * total;
}
