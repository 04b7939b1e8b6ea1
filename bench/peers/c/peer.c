/* The plain C host. For each line "TASK N COUNT", prints the task's milliseconds a call and its checksum. */
#include "peer.h"
#include <stdio.h>
#include <time.h>

static const struct {
  const char *name;
  Task *run;
} tasks[] = {
    {"saxpy", saxpy},
    {"launch.same", launch_same},
    {"launch.sizes", launch_sizes},
    {"launch.offset", launch_offset},
    {"launch.local", launch_local},
    {"applications.heat", heat},
    {"applications.image", image},
    {"applications.kmeans", kmeans},
};

cl_context context;
cl_command_queue queue;

void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "C host: %s failed\n", what);
  exit(1);
}

double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

cl_kernel build(const char *path, const char *name) {
  char text[4096] = {0};
  const char *source = text;
  FILE *file = fopen(path, "r");
  require(file && fread(text, 1, sizeof text - 1, file), path);
  fclose(file);
  cl_program program = clCreateProgramWithSource(context, 1, &source, NULL, NULL);
  OK(clBuildProgram(program, 0, NULL, "", NULL, NULL));
  return clCreateKernel(program, name, NULL);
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

  char name[32];
  size_t n;
  int count;
  while (scanf("%31s %zu %d", name, &n, &count) == 3) {
    size_t k = 0;
    while (strcmp(tasks[k].name, name)) require(++k < sizeof tasks / sizeof *tasks, "finding the task");
    Answer answer = tasks[k].run(n, count);
    printf("%.9f %.17g\n", answer.milliseconds, answer.checksum);
    fflush(stdout);
  }
  return 0;
}
