// The template of evaluate(). The user's names are in scope, so the template's own names start with easycl_.
<% if (hasDouble) { %>
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
<% } %>
<% const places = hasColumns ? 'const long row = i / easycl_columns, column = i % easycl_columns; (void)row, (void)column;' : '';
  // Looping row by row avoids a division for each element. The length check cannot analyse that loop, so it is only
  // used when no index needs checking.
  const forEach = (from, to, body) => hasColumns && !hasFreeIndex ? `
  for (long easycl_next = ${from}, row = ${from} / easycl_columns; easycl_next < ${to}; row++) {
    const long easycl_origin = row * easycl_columns, easycl_stop = min(${to}, easycl_origin + easycl_columns);
    for (long i = easycl_next; i < easycl_stop; i++) { const long column = i - easycl_origin; (void)column; ${body} }
    easycl_next = easycl_stop;
  }` : `for (long i = ${from}; i < ${to}; i++) { ${places} ${body} }`;
  const store = `easycl_out[i] = ${convert}(${user('expression')});`; %>
// An input overlaps the output only if element i is read for result i, and the read comes first. So `restrict` changes
// no result. Without it, a CPU detects the overlap at run time and falls back to a loop that is not vectorised.
kernel void easycl_evaluate(<%= params %> global <%= result %> *<%= shape === 'cpu' ? 'restrict' : '' %> easycl_out, long easycl_first, long easycl_n, long easycl_columns) {
<% if (shape === 'gpu') { %>
  const long i = easycl_first + get_global_id(0);
  if (i >= easycl_n) return;
  <%= places %>
  <%= store %>
<% } else { %>
  const long easycl_start = easycl_first + get_global_id(0) * <%= chunk %>, easycl_end = min(easycl_start + <%= chunk %>, easycl_n);
<%   if (lanes.length === 0) { %>
  <%= forEach('easycl_start', 'easycl_end', store) %>
<%   } else { %>
  // The operands of slow functions are collected in arrays, and then loaded as vectors. The last vector is padded with
  // ones, so that every element goes through the same code and its result does not depend on its index.
  <%= working %> <%= lanes.map((_, at) => `easycl_lanes${at}[256]`).join(', ') %>;
  for (long easycl_at = easycl_start; easycl_at < easycl_end; easycl_at += 256) {
    const long easycl_count = min(easycl_end - easycl_at, 256L);
    <%= forEach('easycl_at', 'easycl_at + easycl_count', lanes.map((code, at) => `easycl_lanes${at}[i - easycl_at] = ${code};`).join(' ')) %>
    for (int easycl_k = easycl_count; easycl_k % <%= width %>; easycl_k++)
      <%= lanes.map((_, at) => `easycl_lanes${at}[easycl_k] = `).join('') %>1;
    for (int easycl_k = 0; easycl_k * <%= width %> < easycl_count; easycl_k++)
      vstore<%= width %>(<%= user('expression') %>, easycl_k, easycl_lanes0);
    for (int easycl_k = 0; easycl_k < easycl_count; easycl_k++)
      easycl_out[easycl_at + easycl_k] = <%= convert %>(easycl_lanes0[easycl_k]);
  }
<%   } %>
<% } %>
}
