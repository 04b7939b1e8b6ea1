// step4, by way of local memory.
kernel void staged(int n, float a, global const float *x, global float *y, local float *tile) {
  int i = get_global_id(0), l = get_local_id(0);
  tile[l] = i < n ? x[i] : 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  if (i < n) y[i] = a + tile[get_local_size(0) - 1 - l];
}
