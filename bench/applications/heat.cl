kernel void diffuse(int n, global float *u, global float *next) {
  int x = get_global_id(0), y = get_global_id(1), i = y * n + x;
  if (x > 0 && y > 0 && x < n - 1 && y < n - 1) next[i] = 0.25f * (u[i - 1] + u[i + 1] + u[i - n] + u[i + n]);
}

kernel void row_change(int n, global float *u, global float *v, global float *change) {
  int y = get_global_id(0);
  float most = 0;
  for (int x = 0; x < n; x++) most = fmax(most, fabs(u[y * n + x] - v[y * n + x]));
  change[y] = most;
}
