// The matrix product for a GPU. A square work-group loads tiles of a and b into local memory with coalesced reads, and
// each work-item keeps a block of c in registers. The work-group may be smaller than the local arrays allow, since the
// kernel's work-group limit is known only after the build.
<% const block = Array.from({ length: rows * across }, (_, at) => [Math.floor(at / across), at % across]); %>

kernel void multiply(global const real *a, global const real *b, PRODUCT) {
  TAKE_PART();
  local real left[<%= width * rows %>][<%= width %> + 1], right[<%= width %>][<%= width * across + (transposeB ? 1 : 0) %>];
  const int side = get_local_size(0), x = get_local_id(0), y = get_local_id(1);
  const long column = get_group_id(0) * side * <%= across %> + x, row = first + get_group_id(1) * side * <%= rows %> + y;
  real <%= block.map(([r, v]) => `sum${r}_${v} = 0`) %>;
  for (long depth = from; depth < to; depth += side) {
<% if (transposeA) { %>
    for (int r = x; r < <%= rows %> * side; r += side)
      left[r][y] = row - y + r < end && depth + y < to ? a[(depth + y) * m + row - y + r] : 0;
<% } else { %>
    for (int r = 0; r < <%= rows %>; r++)
      left[y + r * side][x] = row + r * side < end && depth + x < to ? a[(row + r * side) * k + depth + x] : 0;
<% } %>
<% if (transposeB) { %>
    for (int v = y; v < <%= across %> * side; v += side)
      right[x][v] = column - x + v < n && depth + x < to ? b[(column - x + v) * k + depth + x] : 0;
<% } else { %>
    for (int v = 0; v < <%= across %>; v++)
      right[y][x + v * side] = column + v * side < n && depth + y < to ? b[(depth + y) * n + column + v * side] : 0;
<% } %>
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int d = 0; d < side; d++) {
<% for (const [r, v] of block) { %>
      sum<%= r %>_<%= v %> += left[y + <%= r %> * side][d] * right[d][x + <%= v %> * side];
<% } %>
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }
<% for (const [r, v] of block) { %>
  if (row + <%= r %> * side < end && column + <%= v %> * side < n)
    store(sum<%= r %>_<%= v %>, c + (row + <%= r %> * side) * n + column + <%= v %> * side, alpha, beta);
<% } %>
}
