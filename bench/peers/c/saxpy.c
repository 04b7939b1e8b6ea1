#include "peer.h"

Answer saxpy(size_t n, int count) {
  static cl_kernel kernel;
  static float *x, *y;
  const size_t most = 1 << 24, group = 64;
  require(n <= most, "the size check");
  if (!kernel) {
    kernel = build("kernels/saxpy.cl", "saxpy");
    x = aligned_alloc(4096, most * 4), y = aligned_alloc(4096, most * 4);
  }
  for (size_t i = 0; i < n; i++) x[i] = i % 7, y[i] = 0;
  const float a = 2;
  double start = now();
  for (int call = 0; call < count; call++) {
    cl_mem dx = clCreateBuffer(context, CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR, n * 4, x, NULL);
    cl_mem dy = clCreateBuffer(context, CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR, n * 4, y, NULL);
    OK(clSetKernelArg(kernel, 0, sizeof a, &a));
    OK(clSetKernelArg(kernel, 1, sizeof dx, &dx));
    OK(clSetKernelArg(kernel, 2, sizeof dy, &dy));
    OK(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &n, &group, 0, NULL, NULL));
    OK(clEnqueueReadBuffer(queue, dy, CL_TRUE, 0, n * 4, y, 0, NULL, NULL));
    clReleaseMemObject(dx);
    clReleaseMemObject(dy);
  }
  double elapsed = now() - start;
  for (size_t i = 0; i < n; i++) require(y[i] == a * count * x[i], "the saxpy check");
  return (Answer){elapsed / count};
}
