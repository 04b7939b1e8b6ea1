// The template of a reduction of each row or each column (a line). A launch splits each line into parts and reduces
// each part to one value, which leaves a smaller matrix for the next launch. As in reduction.cl, the order of
// operations is fixed, and no accumulator takes many values.

easycl_t easycl_map(long i, <%= user('params') %>) { <%= returning('map') %> }

// easycl_columns is 0 while partial totals are stored. In the last launch it is the number of columns of the user's
// matrix.
void easycl_store(global easycl_declared_t *easycl_totals, long easycl_at, easycl_t easycl_total, long easycl_columns) {
<% if (stored) { %>
  if (easycl_columns > 0) ((global <%= stored.type %> *)easycl_totals)[easycl_at] = <%= stored.value %>;
  else
<% } %>
  ((global easycl_t *)easycl_totals)[easycl_at] = easycl_total;
}

// Wrappers, because the user's parameters may shadow any built-in.
long easycl_block(void) { return get_group_id(0); }
int easycl_lane(void) { return get_local_id(0); }
long easycl_min(long easycl_a, long easycl_b) { return easycl_a < easycl_b ? easycl_a : easycl_b; }
void easycl_barrier(void) { barrier(CLK_LOCAL_MEM_FENCE); }

<% for (const isFirst of [true, false]) {
  const element = (index) => (isFirst ? `easycl_map(${index}, ${names})` : `easycl_values[${index}]`);
  // Loops are unrolled only in the first kernel. The second reads too little to be worth the longer build.
  const four = (index, step) => [0, 2].map((k) => `easycl_combine(${element(`${index} + ${k} * ${step}`)}, ${element(`${index} + ${k + 1} * ${step}`)})`); %>
// A work-group takes one part, of easycl_span elements, from each of easycl_each lines. easycl_team accumulators share
// a part.
kernel void <%= isFirst ? 'easycl_reduction' : 'easycl_rest' %>(
  <%= isFirst ? user('params') : 'global const easycl_t *easycl_values' %>,
  long easycl_first, long easycl_lines, long easycl_length, int easycl_each, int easycl_team, long easycl_span, long easycl_parts,
  long easycl_columns, global easycl_declared_t *easycl_totals) {
<% if (per === 'row') { %>
  const long easycl_part = easycl_block() % easycl_parts, easycl_top = easycl_block() / easycl_parts * easycl_each;
<% } else { %>
  const long easycl_across = (easycl_lines + easycl_each - 1) / easycl_each;
  const long easycl_part = easycl_block() / easycl_across, easycl_top = easycl_block() % easycl_across * easycl_each;
<% } %>
  const long easycl_start = easycl_part * easycl_span;
  const int easycl_n = easycl_min(easycl_span, easycl_length - easycl_start);
  const int easycl_count = easycl_min(easycl_each, easycl_lines - easycl_top);
<% if (shape === 'gpu') { %>
  // Neighbouring work-items read neighbouring elements. So for rows, neighbours are in the same team; for columns, in
  // different teams.
  local easycl_t easycl_lanes[<%= lanes %>];
  const int easycl_k = easycl_lane();
<%   if (per === 'row') { %>
  const int easycl_slot = easycl_k / easycl_team, easycl_member = easycl_k % easycl_team, easycl_apart = 1;
  const long easycl_line = easycl_top + easycl_slot, easycl_step = 1;
  const long easycl_base = easycl_first + easycl_line * easycl_length + easycl_start;
  const long easycl_to = easycl_line * easycl_parts + easycl_part;
<%   } else { %>
  const int easycl_slot = easycl_k % easycl_each, easycl_member = easycl_k / easycl_each, easycl_apart = easycl_each;
  const long easycl_line = easycl_top + easycl_slot, easycl_step = easycl_lines;
  const long easycl_base = easycl_start * easycl_lines + easycl_line, easycl_to = easycl_part * easycl_lines + easycl_line;
<%   } %>
  const int easycl_end = easycl_slot < easycl_count && easycl_member < easycl_team ? easycl_n : 0;
  easycl_t easycl_own = easycl_identity();
  for (int easycl_at = easycl_member; easycl_at < easycl_end; easycl_at += <%= loads %> * easycl_team) {
<%   for (let k = 0; k < loads; k++) { const at = `(easycl_at + ${k} * easycl_team)`; %>
    easycl_t easycl_value<%= k %> = easycl_identity();
    if (<%= at %> < easycl_end) easycl_value<%= k %> = <%= element(`easycl_base + ${at} * easycl_step`) %>;
<%   } %>
<%   for (let k = 0; k < loads; k++) { %>
    easycl_own = easycl_combine(easycl_own, easycl_value<%= k %>);
<%   } %>
  }
  easycl_lanes[easycl_k] = easycl_own;
  for (int easycl_half = easycl_team / 2; easycl_half > 0; easycl_half /= 2) {
    easycl_barrier();
    if (easycl_member < easycl_half) {
      easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_lanes[easycl_k + easycl_half * easycl_apart]);
    }
  }
  if (easycl_member == 0 && easycl_slot < easycl_count) easycl_store(easycl_totals, easycl_to, easycl_lanes[easycl_k], easycl_columns);
<% } else if (per === 'row') { %>
  long easycl_line = easycl_top;
<%   if (isFirst) { %>
  // Rows that are too short to fill the accumulators are reduced four at a time, in one loop.
  for (; easycl_length <= <%= lanes %> && easycl_line + 4 <= easycl_top + easycl_count; easycl_line += 4) {
    const long easycl_base = easycl_first + easycl_line * easycl_length;
    easycl_t <%= [0, 1, 2, 3].map((k) => `easycl_total${k} = easycl_identity()`).join(', ') %>;
    for (long easycl_at = easycl_base; easycl_at < easycl_base + easycl_length; easycl_at++) {
<%     for (let k = 0; k < 4; k++) { %>
      easycl_total<%= k %> = easycl_combine(easycl_total<%= k %>, <%= element(`easycl_at + ${k} * easycl_length`) %>);
<%     } %>
    }
<%     for (let k = 0; k < 4; k++) { %>
    easycl_store(easycl_totals, easycl_line + <%= k %>, easycl_total<%= k %>, easycl_columns);
<%     } %>
  }
<%   } %>
  for (; easycl_line < easycl_top + easycl_count; easycl_line++) {
    const long easycl_base = easycl_first + easycl_line * easycl_length + easycl_start;
    easycl_t easycl_total = easycl_identity();
    int easycl_at = 0;
    while (easycl_at + <%= lanes %> <= easycl_n) {
      // Independent accumulators, which the compiler keeps in vector registers.
      easycl_t easycl_lanes[<%= lanes %>];
      for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) easycl_lanes[easycl_k] = easycl_identity();
      const int easycl_stop = easycl_min(easycl_at + <%= lanes * depth %>, easycl_n);
      for (; easycl_at + <%= lanes %> <= easycl_stop; easycl_at += <%= lanes %>) {
        for (int easycl_k = 0; easycl_k < <%= lanes %>; easycl_k++) {
          easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], <%= element('easycl_base + easycl_at + easycl_k') %>);
        }
      }
<%   for (let half = lanes / 2; half >= 1; half /= 2) { %>
      for (int easycl_k = 0; easycl_k < <%= half %>; easycl_k++) {
        easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_lanes[easycl_k + <%= half %>]);
      }
<%   } %>
      easycl_total = easycl_combine(easycl_total, easycl_lanes[0]);
    }
    for (; easycl_at < easycl_n; easycl_at++) easycl_total = easycl_combine(easycl_total, <%= element('easycl_base + easycl_at') %>);
    easycl_store(easycl_totals, easycl_line * easycl_parts + easycl_part, easycl_total, easycl_columns);
  }
<% } else { %>
  // One accumulator for each of this work-item's columns. If the matrix is narrow, easycl_team rows are treated as one
  // wide row, and that many rows of totals are stored.
  easycl_t easycl_lanes[<%= lanes %>];
  const int easycl_wide = easycl_count * easycl_team;
  for (int easycl_k = 0; easycl_k < easycl_wide; easycl_k++) easycl_lanes[easycl_k] = easycl_identity();
  int easycl_at = 0;
<%   if (isFirst) { %>
  for (; easycl_at + 4 * easycl_team <= easycl_n; easycl_at += 4 * easycl_team) {
    const long easycl_base = (easycl_start + easycl_at) * easycl_lines + easycl_top, easycl_step = easycl_team * easycl_lines;
    for (int easycl_k = 0; easycl_k < easycl_wide; easycl_k++) {
      easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], easycl_combine(<%= four('easycl_base + easycl_k', 'easycl_step').join(', ') %>));
    }
  }
<%   } %>
  for (; easycl_at < easycl_n; easycl_at += easycl_team) {
    const long easycl_base = (easycl_start + easycl_at) * easycl_lines + easycl_top;
    const int easycl_end = easycl_count * easycl_min(easycl_team, easycl_n - easycl_at);
    for (int easycl_k = 0; easycl_k < easycl_end; easycl_k++) {
      easycl_lanes[easycl_k] = easycl_combine(easycl_lanes[easycl_k], <%= element('easycl_base + easycl_k') %>);
    }
  }
  const long easycl_to = easycl_part * easycl_team * easycl_lines + easycl_top;
  for (int easycl_k = 0; easycl_k < easycl_wide; easycl_k++) {
    easycl_store(easycl_totals, easycl_to + easycl_k, easycl_lanes[easycl_k], easycl_columns);
  }
<% } %>
}
<% } %>
