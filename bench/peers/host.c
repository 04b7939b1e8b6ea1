/* The plain C host. Reads "saxpy N COUNT" or "launch N COUNT", checks the result, and prints milliseconds a call. */
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static cl_context context;
static cl_command_queue queue;
static const size_t group = 64;

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "C host: %s failed\n", what);
  exit(1);
}
#define OK(call) require((call) == CL_SUCCESS, #call)

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static cl_kernel build(const char *path, const char *name) {
  char text[4096] = {0};
  const char *source = text;
  FILE *file = fopen(path, "r");
  require(file && fread(text, 1, sizeof text - 1, file), path);
  fclose(file);
  cl_program program = clCreateProgramWithSource(context, 1, &source, NULL, NULL);
  OK(clBuildProgram(program, 0, NULL, "", NULL, NULL));
  return clCreateKernel(program, name, NULL);
}

static double saxpy(cl_kernel kernel, size_t n, int count, float *x, float *y) {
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
  return elapsed / count;
}

static double launch(cl_kernel kernel, size_t n, int count, float *y) {
  cl_mem buffers[2];
  const int length = n;
  const float a = 1;
  for (int k = 0; k < 2; k++) buffers[k] = clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, n * 4, y, NULL);
  /* easycl does not set again what has not changed, so neither does its peer. */
  OK(clSetKernelArg(kernel, 0, sizeof length, &length));
  OK(clSetKernelArg(kernel, 1, sizeof a, &a));
  double start = now();
  for (int call = 0; call < count; call++) {
    OK(clSetKernelArg(kernel, 2, sizeof(cl_mem), &buffers[call % 2]));
    OK(clSetKernelArg(kernel, 3, sizeof(cl_mem), &buffers[1 - call % 2]));
    OK(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &n, &group, 0, NULL, NULL));
  }
  OK(clFinish(queue));
  double elapsed = now() - start;
  OK(clEnqueueReadBuffer(queue, buffers[count % 2], CL_TRUE, 0, n * 4, y, 0, NULL, NULL));
  for (size_t i = 0; i < n; i++) require(y[i] == count, "the launch check");
  for (int k = 0; k < 2; k++) clReleaseMemObject(buffers[k]);
  return elapsed / count;
}

int main(int argc, char **argv) {
  cl_platform_id platforms[16];
  cl_device_id devices[64];
  require(argc == 3, "reading PLATFORM DEVICE");
  OK(clGetPlatformIDs(16, platforms, NULL));
  OK(clGetDeviceIDs(platforms[atoi(argv[1])], CL_DEVICE_TYPE_ALL, 64, devices, NULL));
  cl_device_id device = devices[atoi(argv[2])];
  context = clCreateContext(NULL, 1, &device, NULL, NULL, NULL);
  queue = clCreateCommandQueue(context, device, 0, NULL);

  cl_kernel saxpy_kernel = NULL, step_kernel = NULL;
  const size_t most = 1 << 24;
  float *x = aligned_alloc(4096, most * 4), *y = aligned_alloc(4096, most * 4);
  char task[16];
  size_t n;
  int count;
  while (scanf("%15s %zu %d", task, &n, &count) == 3) {
    require(n <= most, "the size check");
    /* Built on the first request, so that the compiler does not run while others are timed. */
    if (!saxpy_kernel) saxpy_kernel = build("kernels/saxpy.cl", "saxpy"), step_kernel = build("bench/step.cl", "step4");
    for (size_t i = 0; i < n; i++) x[i] = i % 7, y[i] = 0;
    printf("%.9f\n", strcmp(task, "saxpy") ? launch(step_kernel, n, count, y) : saxpy(saxpy_kernel, n, count, x, y));
    fflush(stdout);
  }
  return 0;
}
