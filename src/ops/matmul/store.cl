// The start of every matmul template. A depth is an index along k. One launch of `multiply` sums over the depths from
// `from` up to `to`, for the rows of c from `first` up to `end`. Its third dimension splits those depths into parts of
// `span` depths, and each part writes its own m x n matrix. TAKE_PART() narrows c, from and to down to the current
// part.
typedef <%= type %> real;

#define PRODUCT global real *c, long first, long end, long m, long n, long k, long from, long to, long span, real alpha, real beta
#define TAKE_PART() (c += get_group_id(2) * m * n, from += get_group_id(2) * span, to = min(to, from + span))

void store(real sum, global real *place, real alpha, real beta) {
  if (beta == 0) *place = alpha * sum;
  else *place = alpha * sum + beta * *place;
}

kernel void addParts(global const real *parts, int count, long size, global real *c, long first, long end, real alpha, real beta) {
  const long at = first + get_global_id(0);
  if (at >= end) return;
  real sum = 0;
  for (int part = 0; part < count; part++) sum += parts[part * size + at];
  store(sum, c + at, alpha, beta);
}
