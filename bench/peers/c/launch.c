/* Queued launches of groups of 64 that swap two buffers of n floats. The checksum is the sum of both buffers. */
#include "peer.h"

typedef enum { SAME, SIZES, OFFSET, LOCAL } Way;

static Answer launch(Way way, size_t n, int count) {
  static cl_kernel plain, staged;
  if (!plain) plain = build("bench/step.cl", "step4"), staged = build("bench/staged.cl", "staged");
  const cl_kernel kernel = way == LOCAL ? staged : plain;
  const size_t group = 64, groups = n / group;
  const int length = n;
  const float a = 1;
  float *y = calloc(n, 4);
  cl_mem buffers[2];
  for (int k = 0; k < 2; k++) buffers[k] = clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, n * 4, y, NULL);
  /* easycl does not set again what has not changed, so neither does its peer. */
  SET(kernel, 0, length);
  SET(kernel, 1, a);
  if (way == LOCAL) OK(clSetKernelArg(kernel, 4, group * 4, NULL));
  double start = now();
  for (int call = 0; call < count; call++) {
    const size_t shift = group * (call % groups), size = way == SIZES ? group + shift : group;
    SET(kernel, 2, buffers[call % 2]);
    SET(kernel, 3, buffers[1 - call % 2]);
    OK(clEnqueueNDRangeKernel(queue, kernel, 1, way == OFFSET ? &shift : NULL, &size, &group, 0, NULL, NULL));
  }
  OK(clFinish(queue));
  Answer answer = {(now() - start) / count};
  for (int k = 0; k < 2; k++) {
    OK(clEnqueueReadBuffer(queue, buffers[k], CL_TRUE, 0, n * 4, y, 0, NULL, NULL));
    for (size_t i = 0; i < n; i++) answer.checksum += y[i];
    if (way == SAME && k == count % 2)
      for (size_t i = 0; i < group; i++) require(y[i] == count, "the launch check");
    clReleaseMemObject(buffers[k]);
  }
  free(y);
  return answer;
}

Answer launch_same(size_t n, int count) { return launch(SAME, n, count); }
Answer launch_sizes(size_t n, int count) { return launch(SIZES, n, count); }
Answer launch_offset(size_t n, int count) { return launch(OFFSET, n, count); }
Answer launch_local(size_t n, int count) { return launch(LOCAL, n, count); }
