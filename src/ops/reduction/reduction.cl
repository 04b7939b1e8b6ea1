// The template of reduction(). In each launch, a work-group reduces easycl_span values to one. That size depends only
// on the length and the device, so the order of operations is fixed. No accumulator takes many values, which limits
// rounding error.

easycl_t easycl_map(long i, <%= user('params') %>) { <%= returning('map') %> }

// Wrappers, because the user's parameters may shadow any built-in.
long easycl_block(void) { return get_group_id(0); }
int easycl_lane(void) { return get_local_id(0); }
int easycl_width(void) { return get_local_size(0); }
void easycl_barrier(void) { barrier(CLK_LOCAL_MEM_FENCE); }

<% for (const isFirst of [true, false]) {
  const element = (index) => (isFirst ? `easycl_map(${index}, ${names})` : `easycl_values[${index}]`); %>
kernel void <%= isFirst ? 'easycl_reduction' : 'easycl_rest' %>(
  <%= isFirst ? user('params') : 'global const easycl_t *easycl_values' %>,
  long easycl_first, long easycl_n, long easycl_span, global easycl_declared_t *easycl_totals) {
  const long easycl_start = easycl_first + easycl_block() * easycl_span;
  const long easycl_end = easycl_start + easycl_span < easycl_n ? easycl_start + easycl_span : easycl_n;
<% if (shape === 'cpu') { %>
  // Independent accumulators, which the compiler keeps in vector registers. A vector type would need the arrays to be
  // aligned for it.
  easycl_t easycl_lanes[<%= lanes %>];
  for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) easycl_lanes[easycl_k] = easycl_identity();
  long easycl_at = easycl_start;
  while (easycl_at + <%= lanes %> <= easycl_end) {
    easycl_t easycl_part[<%= lanes %>];
    for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) easycl_part[easycl_k] = easycl_identity();
    const long easycl_stop = easycl_at + <%= lanes * depth %> < easycl_end ? easycl_at + <%= lanes * depth %> : easycl_end;
    for (; easycl_at + <%= lanes %> <= easycl_stop; easycl_at += <%= lanes %>) {
      for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) {
        easycl_part[easycl_k] = easycl_combine(easycl_part[easycl_k], <%= element('easycl_at + easycl_k') %>);
      }
    }
    for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) {
      easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_part[easycl_k]);
    }
  }
  for (int easycl_k = 0; easycl_at + easycl_k < easycl_end; easycl_k++) {
    easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], <%= element('easycl_at + easycl_k') %>);
  }
<%   for (let half = lanes / 2; half >= 1; half /= 2) { %>
  for (int easycl_k = 0; easycl_k < <%= half %>; easycl_k++) {
    easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_lanes[easycl_k + <%= half %>]);
  }
<%   } %>
  ((global easycl_t *)easycl_totals)[easycl_block()] = easycl_lanes[0];
<% } else { %>
  // Each work-item has one accumulator and reads coalesced. The work-group then combines those as a tree in local
  // memory. It may be smaller than this array, since the kernel's work-group limit is known only after the build.
  local easycl_t easycl_lanes[<%= lanes %>];
  const int easycl_k = easycl_lane(), easycl_step = easycl_width();
  easycl_t easycl_own = easycl_identity();
  for (long easycl_at = easycl_start + easycl_k; easycl_at < easycl_end; easycl_at += <%= loads %> * easycl_step) {
<%   for (let k = 0; k < loads; k++) { const at = `easycl_at + ${k} * easycl_step`; %>
    easycl_t easycl_value<%= k %> = easycl_identity();
    if (<%= at %> < easycl_end) easycl_value<%= k %> = <%= element(at) %>;
<%   } %>
<%   for (let k = 0; k < loads; k++) { %>
    easycl_own = easycl_combine(easycl_own, easycl_value<%= k %>);
<%   } %>
  }
  easycl_lanes[easycl_k] = easycl_own;
  for (int easycl_half = easycl_width() / 2; easycl_half > 0; easycl_half /= 2) {
    easycl_barrier();
    if (easycl_k < easycl_half) {
      easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_lanes[easycl_k + easycl_half]);
    }
  }
  if (easycl_k == 0) ((global easycl_t *)easycl_totals)[easycl_block()] = easycl_lanes[0];
<% } %>
}
<% } %>
