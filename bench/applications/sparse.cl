// A matrix in compressed sparse rows, times a vector.
kernel void product(global int *starts, global int *columns, global float *values, global float *x, global float *y) {
  int row = get_global_id(0);
  float sum = 0;
  for (int k = starts[row]; k < starts[row + 1]; k++) sum += values[k] * x[columns[k]];
  y[row] = sum;
}

kernel void scatter(global int *index, global float *x, global float *y) {
  int i = get_global_id(0);
  y[index[i]] = x[i];
}
