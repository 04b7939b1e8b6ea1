// The matrix product for a CPU. `pack` lays b out in panels as wide as a tile, so that each is read straight through from the
// cache. A work-item of `multiply` keeps one tile of c in vector registers. A launch adds the depths from `from` up to `to`.
typedef <%= type %> real;
typedef <%= type + width %> vector;
<% const wide = across * width, tile = Array.from({ length: rows * across }, (_, at) => [Math.floor(at / across), at % across]); %>

kernel void pack(global const real *b, long n, long from, long to, global vector *panels) {
  const long depth = from + get_global_id(1), panel = get_global_id(0), column = panel * <%= wide %>;
  b += depth * n + column;
  panels += (panel * (to - from) + depth - from) * <%= across %>;
  if (column + <%= wide %> <= n) {
    for (int at = 0; at < <%= across %>; at++) panels[at] = vload<%= width %>(at, b);
  } else {
    for (int at = 0; at < <%= wide %>; at++) ((global real *)panels)[at] = column + at < n ? b[at] : 0;
  }
}

void put(vector sum, global real *row, long column, long n, int adds) {
  if (column + <%= width %> <= n) {
    vstore<%= width %>(adds ? sum + vload<%= width %>(0, row + column) : sum, 0, row + column);
    return;
  }
  real lanes[<%= width %>];
  vstore<%= width %>(sum, 0, lanes);
  for (int at = 0; column + at < n; at++) row[column + at] = adds ? lanes[at] + row[column + at] : lanes[at];
}

kernel void multiply(global const real *a, global const vector *panels, global real *c,
    long first, long end, long n, long k, long from, long to) {
  const long row = first + get_global_id(0) * <%= rows %>, panel = get_global_id(1);
  panels += panel * (to - from) * <%= across %>;
<% for (let r = 0; r < rows; r++) { %>
  global const real *a<%= r %> = a + min(row + <%= r %>, end - 1) * k;
<% } %>
  vector <%= tile.map(([r, v]) => `sum${r}_${v} = 0`) %>;
  for (long depth = from; depth < to; depth++, panels += <%= across %>) {
    const vector <%= tile.slice(0, across).map(([, v]) => `b${v} = panels[${v}]`) %>;
<% for (const [r, v] of tile) { %>
    sum<%= r %>_<%= v %> += a<%= r %>[depth] * b<%= v %>;
<% } %>
  }
  const vector sums[] = {<%= tile.map(([r, v]) => `sum${r}_${v}`) %>};
  for (int r = 0; r < <%= rows %> && row + r < end; r++) {
    for (int v = 0; v < <%= across %>; v++)
      put(sums[r * <%= across %> + v], c + (row + r) * n, panel * <%= wide %> + v * <%= width %>, n, from > 0);
  }
}
