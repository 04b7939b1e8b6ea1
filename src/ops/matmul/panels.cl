// The matrix product for a CPU. `packB` copies b into panels, which are contiguous strips as wide as a tile, so that
// they are read sequentially. `packA` does the same for a transposed a. A work-item of `multiply` keeps one tile of c
// in vector registers.
typedef <%= type + width %> vector;
<% const wide = across * width, tile = Array.from({ length: rows * across }, (_, at) => [Math.floor(at / across), at % across]); %>

<% for (const [name, side, isByDepth] of [['packB', wide, !transposeB], ...(transposeA ? [['packA', rows, true]] : [])]) { %>
kernel void <%= name %>(global const real *restrict x, long first, long end, long stride, long from, long to, global real *restrict panels) {
  // The launch's first dimension follows the direction in which x is contiguous.
  const long panel = get_global_id(<%= isByDepth ? 0 : 1 %>), line = first + panel * <%= side %>;
  const long depth = from + get_global_id(<%= isByDepth ? 1 : 0 %>) * <%= packed %>;
  const int lines = min(end - line, <%= side %>L), depths = min(to - depth, <%= packed %>L);
  panels += (panel * (to - from) + depth - from) * <%= side %>;
  if (lines < <%= side %>) {
    for (int at = 0; at < depths * <%= side %>; at++) panels[at] = 0;
  }
<%   if (isByDepth) { %>
  x += depth * stride + line;
  for (int d = 0; d < depths; d++, x += stride, panels += <%= side %>) {
    if (lines == <%= side %>) {
      for (int at = 0; at < <%= side %>; at++) panels[at] = x[at];
    } else {
      for (int at = 0; at < lines; at++) panels[at] = x[at];
    }
  }
<%   } else { %>
  x += line * stride + depth;
  for (int at = 0; at < lines; at++, x += stride) {
    for (int d = 0; d < depths; d++) panels[d * <%= side %> + at] = x[d];
  }
<%   } %>
}
<% } %>

void put(vector sum, global real *row, long column, long n, real alpha, real beta) {
  if (column + <%= width %> <= n) {
    sum *= alpha;
    if (beta != 0) sum += beta * vload<%= width %>(0, row + column);
    vstore<%= width %>(sum, 0, row + column);
    return;
  }
  real lanes[<%= width %>];
  vstore<%= width %>(sum, 0, lanes);
  for (int at = 0; column + at < n; at++) store(lanes[at], row + column + at, alpha, beta);
}

kernel void multiply(global const real *a, global const vector *panels, PRODUCT) {
  const long row = first + get_global_id(0) * <%= rows %>, panel = get_global_id(1);
  const long packedFrom = from, packedDepths = to - from;
  TAKE_PART();
  panels += (panel * packedDepths + from - packedFrom) * <%= across %>;
<% if (transposeA) { %>
  a += (get_global_id(0) * packedDepths + from - packedFrom) * <%= rows %>;
<% } %>
<% for (let r = 0; r < rows && !transposeA; r++) { %>
  global const real *a<%= r %> = a + min(row + <%= r %>, end - 1) * k;
<% } %>
  vector <%= tile.map(([r, v]) => `sum${r}_${v} = 0`) %>;
  for (long depth = from; depth < to; depth++, panels += <%= across %>) {
    const vector <%= tile.slice(0, across).map(([, v]) => `b${v} = panels[${v}]`) %>;
<% for (const [r, v] of tile) { %>
    sum<%= r %>_<%= v %> += <%= transposeA ? `a[(depth - from) * ${rows} + ${r}]` : `a${r}[depth]` %> * b<%= v %>;
<% } %>
  }
  // Not an array of vectors, on which zink can crash.
  real sums[<%= rows * wide %>];
<% for (const [r, v] of tile) { %>
  vstore<%= width %>(sum<%= r %>_<%= v %>, <%= r * across + v %>, sums);
<% } %>
  for (int r = 0; r < <%= rows %> && row + r < end; r++) {
    for (int v = 0; v < <%= across %>; v++)
      put(vload<%= width %>(r * <%= across %> + v, sums), c + (row + r) * n, panel * <%= wide %> + v * <%= width %>, n, alpha, beta);
  }
}
