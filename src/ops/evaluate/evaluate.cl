// The template of evaluate(). The user's names are in scope, so ours start with easycl_.
<% if (hasDouble) { %>
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
<% } %>
<% const places = hasColumns ? 'const long row = i / easycl_columns, column = i % easycl_columns; (void)row, (void)column;' : '';
  // A loop for each row needs no division for each element, but the length check cannot follow it.
  const forEach = (from, to, body) => hasColumns && !hasFreeIndex ? `
  for (long easycl_next = ${from}, row = ${from} / easycl_columns; easycl_next < ${to}; row++) {
    const long easycl_origin = row * easycl_columns, easycl_stop = min(${to}, easycl_origin + easycl_columns);
    for (long i = easycl_next; i < easycl_stop; i++) { const long column = i - easycl_origin; (void)column; ${body} }
    easycl_next = easycl_stop;
  }` : `for (long i = ${from}; i < ${to}; i++) { ${places} ${body} }`;
  const store = `easycl_out[i] = ${convert}(${user('expression')});`; %>
// An input shares memory with the output only element for element, and each is read before it is written. So `restrict`
// changes no result, and keeps a CPU from taking its scalar loop when it sees that overlap.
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
  // The operands of slow functions are gathered into arrays, which are then taken as vectors. The last few elements go through
  // the same vector code as the others, so an element's result does not depend on its place.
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
