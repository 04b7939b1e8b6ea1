// The template of evaluate(). The user's names are in scope, so ours start with easycl_.
<% if (hasDouble) { %>
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
<% } %>
<% const places = hasColumns ? 'const long row = i / easycl_columns, column = i % easycl_columns; (void)row, (void)column;' : ''; %>
kernel void easycl_evaluate(<%= params %> global <%= result %> *easycl_out, long easycl_first, long easycl_n, long easycl_columns) {
<% if (shape === 'gpu') { %>
  const long i = easycl_first + get_global_id(0);
  if (i >= easycl_n) return;
  <%= places %>
  easycl_out[i] = <%= convert %>(<%= user('expression') %>);
<% } else { %>
  const long easycl_start = easycl_first + get_global_id(0) * <%= chunk %>, easycl_end = min(easycl_start + <%= chunk %>, easycl_n);
<%   if (lanes.length === 0) { %>
  for (long i = easycl_start; i < easycl_end; i++) {
    <%= places %>
    easycl_out[i] = <%= convert %>(<%= user('expression') %>);
  }
<%   } else { %>
  // The operands of slow functions are gathered into rows, which are then taken as vectors. The last few elements go through the
  // same vector code as the others, so an element's result does not depend on its place.
  <%= working %> <%= lanes.map((_, at) => `easycl_lanes${at}[256]`).join(', ') %>;
  for (long easycl_at = easycl_start; easycl_at < easycl_end; easycl_at += 256) {
    const int easycl_count = min(easycl_end - easycl_at, 256L);
    for (int easycl_k = 0; easycl_k < easycl_count; easycl_k++) {
      const long i __attribute__((unused)) = easycl_at + easycl_k;
      <%= places %>
      <%= lanes.map((code, at) => `easycl_lanes${at}[easycl_k] = ${code};`).join(' ') %>
    }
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
