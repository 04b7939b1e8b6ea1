// c (m x n) = a (m x k) times b (k x n), all row-major, for any m, n and k. A template, with these values:
//   rows, width      the block of c that a work-item keeps in registers; width is 2, 4, 8 or 16
//   groupX, groupY   the work-group, in blocks
//   depth            how much of k a group stages in local memory at a time; 0 reads global memory directly
// Launch it with run([Math.ceil(n / width), Math.ceil(m / rows)], { roundUp: true }).
#define ROWS <%= rows %>
#define WIDTH <%= width %>
#define DEPTH <%= depth %>
typedef float<%= width %> Strip;

// A strip may be wider than a CPU's registers. That is harmless within one program, but Clang 11 and later warn of it.
#ifdef __clang__
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wpsabi"
#endif

// WIDTH elements of a row from `column` on, with zeros past its end.
Strip load_strip(global const float *row, int column, int n) {
  if (column + WIDTH <= n) return vload<%= width %>(0, row + column);
  float lanes[WIDTH];
  for (int lane = 0; lane < WIDTH; lane++) lanes[lane] = column + lane < n ? row[column + lane] : 0;
  return vload<%= width %>(0, lanes);
}

void store_strip(Strip strip, global float *row, int column, int n) {
  float lanes[WIDTH];
  vstore<%= width %>(strip, 0, lanes);
  for (int lane = 0; lane < WIDTH; lane++) {
    if (column + lane < n) row[column + lane] = lanes[lane];
  }
}

kernel __attribute__((reqd_work_group_size(<%= groupX %>, <%= groupY %>, 1)))
void matmul(int m, int n, int k, global const float *a, global const float *b, global float *c) {
  const int column = get_global_id(0) * WIDTH, top = get_global_id(1) * ROWS;
<% for (let r = 0; r < rows; r++) { -%>
  Strip sum<%= r %> = 0;
<% } -%>

<% if (depth > 0) { -%>
  local float tileA[<%= groupY %> * ROWS][DEPTH];
  local Strip tileB[DEPTH][<%= groupX %>];
  const int x = get_local_id(0), y = get_local_id(1);
  for (int start = 0; start < k; start += DEPTH) {
    for (int r = 0; r < ROWS; r++) {
      for (int d = x; d < DEPTH; d += <%= groupX %>) {
        tileA[y * ROWS + r][d] = top + r < m && start + d < k ? a[(size_t)(top + r) * k + start + d] : 0;
      }
    }
    for (int d = y; d < DEPTH; d += <%= groupY %>) {
      tileB[d][x] = start + d < k ? load_strip(b + (size_t)(start + d) * n, column, n) : (Strip)0;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int d = 0; d < DEPTH; d++) {
      const Strip strip = tileB[d][x];
<%   for (let r = 0; r < rows; r++) { -%>
      sum<%= r %> += tileA[y * ROWS + <%= r %>][d] * strip;
<%   } -%>
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }
<% } else { -%>
  // Rows past the last one repeat it, and are not stored.
  for (int d = 0; d < k; d++) {
    const Strip strip = load_strip(b + (size_t)d * n, column, n);
<%   for (let r = 0; r < rows; r++) { -%>
    sum<%= r %> += a[(size_t)min(top + <%= r %>, m - 1) * k + d] * strip;
<%   } -%>
  }
<% } -%>

<% for (let r = 0; r < rows; r++) { -%>
  if (top + <%= r %> < m) store_strip(sum<%= r %>, c + (size_t)(top + <%= r %>) * n, column, n);
<% } -%>
}
