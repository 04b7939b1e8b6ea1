// A matrix times a vector, for a CPU. A work-item computes `run` elements of c, and reads the matrix in memory order.
typedef <%= type %>16 vector;

kernel void multiply(global const real *a, global const real *b, PRODUCT, int run) {
  TAKE_PART();
  first += get_global_id(0) * run;
  end = min(end, first + run);
<% if (transposeA) { %>
  const int count = end - first, vectors = (count + 15) / 16;
  // Not an array of vectors, on which zink can crash.
  real sums[<%= strip %>];
  for (int at = 0; at < vectors * 16; at++) sums[at] = 0;
  long depth = from;
  // The last vector may reach into the next row, but not past the matrix. Its extra lanes are never stored.
  for (; depth + 4 <= to && (depth + 3) * m + first + vectors * 16 <= m * k; depth += 4) {
    global const real *line = a + depth * m + first;
    const real b0 = b[depth], b1 = b[depth + 1], b2 = b[depth + 2], b3 = b[depth + 3];
    for (int v = 0; v < vectors; v++) {
      const vector added = vload16(v, line) * b0 + vload16(v, line + m) * b1 + vload16(v, line + 2 * m) * b2 + vload16(v, line + 3 * m) * b3;
      vstore16(vload16(v, sums) + added, v, sums);
    }
  }
  for (; depth < to; depth++) {
    for (int at = 0; at < count; at++) sums[at] += a[depth * m + first + at] * b[depth];
  }
  for (int at = 0; at < count; at++) store(sums[at], c + first + at, alpha, beta);
<% } else { const four = [0, 1, 2, 3]; %>
  // Four rows share each load of b.
  for (long row = first; row < end; row += 4) {
    global const real <%= four.map((r) => `*a${r} = a + min(row + ${r}, end - 1) * k`) %>;
    <%= type %>4 sums = 0;
    long depth = from;
    if (depth + 16 <= to) {
      vector <%= four.map((r) => `sum${r} = 0`) %>;
      for (; depth + 16 <= to; depth += 16) {
        const vector factor = vload16(0, b + depth);
<%   for (const r of four) { %>
        sum<%= r %> += vload16(0, a<%= r %> + depth) * factor;
<%   } %>
      }
      vector all = (vector)(<%= four.map((r) => `sum${r}.s0123 + sum${r}.s4567 + sum${r}.s89ab + sum${r}.scdef`) %>);
      sums = all.s048c + all.s159d + all.s26ae + all.s37bf;
    }
    for (; depth < to; depth++) sums += (<%= type %>4)(<%= four.map((r) => `a${r}[depth]`) %>) * b[depth];
<%   for (const r of four) { %>
    if (row + <%= r %> < end) store(sums.s<%= r %>, c + row + <%= r %>, alpha, beta);
<%   } %>
  }
<% } %>
}
