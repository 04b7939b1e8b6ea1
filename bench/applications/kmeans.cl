// Colours are whole numbers, so that every host gets exactly the same clusters.
kernel void assign(int k, global int *points, global int *centres, global int *labels) {
  int i = get_global_id(0), best = 0, least = INT_MAX;
  for (int c = 0; c < k; c++) {
    int distance = 0;
    for (int d = 0; d < 3; d++) {
      int gap = points[3 * i + d] - centres[3 * c + d];
      distance += gap * gap;
    }
    if (distance < least) least = distance, best = c;
  }
  labels[i] = best;
}

// For each chunk of points and each cluster: three sums and a count.
kernel void accumulate(int k, int chunk, global int *points, global int *labels, global int *sums) {
  int part = get_global_id(0);
  global int *mine = sums + part * k * 4;
  for (int j = 0; j < k * 4; j++) mine[j] = 0;
  for (int i = part * chunk; i < (part + 1) * chunk; i++) {
    for (int d = 0; d < 3; d++) mine[labels[i] * 4 + d] += points[3 * i + d];
    mine[labels[i] * 4 + 3]++;
  }
}
