// A matrix times a vector, for a GPU. A team of `lanes` work-items splits the depths of a few rows, and then adds up
// its sums as a tree. Neighbouring work-items read neighbouring elements, whether or not the matrix is transposed.
<% const each = Array.from({ length: rows }, (_, r) => r); %>

kernel void multiply(global const real *a, global const real *b, PRODUCT, int lanes) {
  TAKE_PART();
  local real sums[<%= rows %>][<%= group %>];
  const int id = get_local_id(0), teams = get_local_size(0) / lanes;
<% if (transposeA) { %>
  const int lane = id / teams, team = id % teams, nextLane = teams;
  const long rowStep = 1, depthStep = m;
<% } else { %>
  const int lane = id % lanes, team = id / lanes, nextLane = 1;
  const long rowStep = k, depthStep = 1;
<% } %>
  const long row = first + get_group_id(0) * teams * <%= rows %> + team;
  real <%= each.map((r) => `sum${r} = 0`) %>;
  for (long depth = from + lane; depth < to; depth += lanes) {
    const real factor = b[depth];
<% for (const r of each) { %>
    if (row + <%= r %> * teams < end) sum<%= r %> += a[(row + <%= r %> * teams) * rowStep + depth * depthStep] * factor;
<% } %>
  }
<% for (const r of each) { %>
  sums[<%= r %>][id] = sum<%= r %>;
<% } %>
  for (int gap = lanes / 2; gap > 0; gap /= 2) {
    barrier(CLK_LOCAL_MEM_FENCE);
    if (lane < gap) {
      for (int r = 0; r < <%= rows %>; r++) sums[r][id] += sums[r][id + gap * nextLane];
    }
  }
<% for (const r of each) { %>
  if (lane == 0 && row + <%= r %> * teams < end) store(sums[<%= r %>][id], c + row + <%= r %> * teams, alpha, beta);
<% } %>
}
