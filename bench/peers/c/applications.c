/* The programs of bench/applications. Host memory is used in place, and only what the host needs is waited for. */
#include "peer.h"

#define CHECKSUM(answer, array, length) \
  for (size_t i = 0; i < (length); i++) (answer).checksum += (double)(array)[i] * (i % 251 + 1)

static const size_t tile[] = {64, 4};

static int noise(cl_uint i) {
  cl_uint mixed = i * 2654435761u;
  return (mixed ^ mixed >> 15) * 2246822519u >> 24;
}

/* Its pages are touched here, outside the timing. */
static void *zeroed(size_t bytes) { return memset(aligned_alloc(4096, (bytes + 4095) / 4096 * 4096), 0, bytes); }

static cl_mem over(void *host, size_t bytes) { return clCreateBuffer(context, CL_MEM_USE_HOST_PTR, bytes, host, NULL); }

static void run(cl_kernel kernel, int dimensions, const size_t *global, const size_t *local) {
  OK(clEnqueueNDRangeKernel(queue, kernel, dimensions, NULL, global, local, 0, NULL, NULL));
}

static void fetch(cl_mem buffer, void *host, size_t bytes) {
  OK(clEnqueueReadBuffer(queue, buffer, CL_TRUE, 0, bytes, host, 0, NULL, NULL));
}

Answer heat(size_t n, int count) {
  static cl_kernel diffuse, row_change;
  const char *path = "bench/applications/heat.cl";
  if (!diffuse) diffuse = build(path, "diffuse"), row_change = build(path, "row_change");
  require(count == 1, "the count check");
  const size_t bytes = n * n * 4, global[] = {n, n}, group = 16;
  const int side = n;
  float *plate = zeroed(bytes), *change = zeroed(n * 4), most;
  for (size_t x = 0; x < n; x++) plate[x] = 1;

  double start = now();
  cl_mem u[2], changes = over(change, n * 4);
  for (int k = 0; k < 2; k++) u[k] = clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, bytes, plate, NULL);
  SET(diffuse, 0, side);
  SET(row_change, 0, side), SET(row_change, 1, u[0]), SET(row_change, 2, u[1]), SET(row_change, 3, changes);
  do {
    for (int step = 0; step < 20; step++) {
      SET(diffuse, 1, u[step % 2]), SET(diffuse, 2, u[1 - step % 2]);
      run(diffuse, 2, global, tile);
    }
    run(row_change, 1, &n, &group);
    fetch(changes, change, n * 4);
    most = 0;
    for (size_t y = 0; y < n; y++) most = change[y] > most ? change[y] : most;
  } while (most > 0x1p-12f);
  fetch(u[0], plate, bytes);
  clReleaseMemObject(u[0]), clReleaseMemObject(u[1]), clReleaseMemObject(changes);
  Answer answer = {now() - start};

  CHECKSUM(answer, plate, n * n);
  free(plate), free(change);
  return answer;
}

Answer image(size_t n, int frames) {
  static cl_kernel gray, blur, edges;
  const char *path = "bench/applications/image.cl";
  if (!gray) gray = build(path, "gray"), blur = build(path, "blur"), edges = build(path, "edges");
  const int width = n, height = n * 9 / 16;
  const size_t pixels = n * height, global[] = {width, height};
  cl_uchar *film = zeroed(frames * pixels * 4), *result = zeroed(frames * pixels), *between = zeroed(2 * pixels);
  for (size_t i = 0; i < frames * pixels * 4; i++) film[i] = noise(i);

  double start = now();
  cl_mem grayed = over(between, pixels), blurred = over(between + pixels, pixels);
  SET(gray, 0, width), SET(gray, 2, grayed);
  SET(blur, 0, width), SET(blur, 1, height), SET(blur, 2, grayed), SET(blur, 3, blurred);
  SET(edges, 0, width), SET(edges, 1, height), SET(edges, 2, blurred);
  for (int frame = 0; frame < frames; frame++) {
    cl_mem in = over(film + frame * pixels * 4, pixels * 4), out = over(result + frame * pixels, pixels);
    SET(gray, 1, in), SET(edges, 3, out);
    run(gray, 2, global, tile), run(blur, 2, global, tile), run(edges, 2, global, tile);
    fetch(out, result + frame * pixels, pixels);
    clReleaseMemObject(in), clReleaseMemObject(out);
  }
  clReleaseMemObject(grayed), clReleaseMemObject(blurred);
  Answer answer = {now() - start};

  CHECKSUM(answer, result, frames * pixels);
  free(film), free(result), free(between);
  return answer;
}

Answer kmeans(size_t n, int iterations) {
  enum { K = 16, PARTS = 64, SUMS = PARTS * K * 4 };
  static cl_kernel assign, accumulate;
  const char *path = "bench/applications/kmeans.cl";
  if (!assign) assign = build(path, "assign"), accumulate = build(path, "accumulate");
  const int k = K, chunk = n / PARTS;
  const size_t parts = PARTS, groups[] = {64, 8};
  int *points = zeroed(n * 12), *labels = zeroed(n * 4), *sums = zeroed(SUMS * 4), centres[K * 3];
  for (size_t i = 0; i < n * 3; i++) points[i] = noise(i);

  double start = now();
  memcpy(centres, points, sizeof centres);
  cl_mem d_points = over(points, n * 12), d_labels = over(labels, n * 4), d_sums = over(sums, SUMS * 4);
  cl_mem d_centres = clCreateBuffer(context, CL_MEM_READ_ONLY, sizeof centres, NULL, NULL);
  SET(assign, 0, k), SET(assign, 1, d_points), SET(assign, 2, d_centres), SET(assign, 3, d_labels);
  SET(accumulate, 0, k), SET(accumulate, 1, chunk), SET(accumulate, 2, d_points);
  SET(accumulate, 3, d_labels), SET(accumulate, 4, d_sums);
  for (int iteration = 0; iteration < iterations; iteration++) {
    OK(clEnqueueWriteBuffer(queue, d_centres, CL_FALSE, 0, sizeof centres, centres, 0, NULL, NULL));
    run(assign, 1, &n, &groups[0]), run(accumulate, 1, &parts, &groups[1]);
    fetch(d_sums, sums, SUMS * 4);
    int totals[K * 4] = {0};
    for (int i = 0; i < SUMS; i++) totals[i % (K * 4)] += sums[i];
    for (int c = 0; c < K; c++)
      for (int d = 0; d < 3; d++) centres[3 * c + d] = totals[4 * c + 3] ? totals[4 * c + d] / totals[4 * c + 3] : 0;
  }
  fetch(d_labels, labels, n * 4);
  clReleaseMemObject(d_points), clReleaseMemObject(d_labels), clReleaseMemObject(d_sums), clReleaseMemObject(d_centres);
  Answer answer = {now() - start};

  CHECKSUM(answer, labels, n);
  free(points), free(labels), free(sums);
  return answer;
}
