/* What the C tasks share. */
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <stdlib.h>
#include <string.h>

extern cl_context context;
extern cl_command_queue queue;

void require(int holds, const char *what);
#define OK(call) require((call) == CL_SUCCESS, #call)
#define SET(kernel, index, value) OK(clSetKernelArg(kernel, index, sizeof(value), &(value)))

double now(void);
/* Tasks build on their first request, so that the compiler does not run while others are timed. */
cl_kernel build(const char *path, const char *name);

/* A task that does not check its own result gives a checksum, for the suite to check. */
typedef struct {
  double milliseconds, checksum;
} Answer;
typedef Answer Task(size_t n, int count);
Task saxpy, launch_same, launch_sizes, launch_offset, launch_local, heat, image, kmeans;
