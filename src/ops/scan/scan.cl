// The template of scan(). easycl_totals folds each block. Once those totals are scanned, easycl_scan scans each block again,
// from the total of the blocks before it. Operands never change sides, so the operation need not commute. A block is read
// before it is written, so input and output may be one buffer.

<% for (const isScan of [false, true]) { %>
kernel void <%= isScan ? 'easycl_scan' : 'easycl_totals' %>(
    global const easycl_declared_t *input, global easycl_declared_t *output, long first, long n
    <% if (isScan) { %>, global const easycl_t *totals, int exclusive<% } %>) {
  global const easycl_t *const from = (global const easycl_t *)input;
  global easycl_t *const to = (global easycl_t *)output;
  const int lanes = <%= shape === 'cpu' ? 1 : 'get_local_size(0)' %>, size = lanes * <%= each %>;
  const long block = get_group_id(0), start = first + block * size, end = min(start + size, n);
  // Here and for the tile, `if` stands in for `?:`, with which zink crashes on a choice between a loaded char and a constant.
  easycl_t running = easycl_identity();
<% if (isScan) { %>
  if (block > 0) running = totals[block - 1];
<% } %>
<% if (shape === 'cpu' && isScan) { %>
  if (exclusive) {
    for (long at = start; at < end; at++) {
      const easycl_t value = from[at];
      to[at] = running;
      running = easycl_combine(running, value);
    }
  } else {
    for (long at = start; at < end; at++) to[at] = running = easycl_combine(running, from[at]);
  }
<% } else if (shape === 'cpu') { %>
  for (long at = start; at < end; at++) running = easycl_combine(running, from[at]);
  to[block] = running;
<% } else { %>
  // The block goes through local memory: it is read and written coalesced, but each work-item folds a contiguous run.
  // A group may have fewer lanes than there is room for, since its limit is known only after the build.
  local easycl_t tile[<%= room * each %>], runs[<%= room %>], sections[<%= Math.ceil(room / 16) %>];
  const int lane = get_local_id(0);
  for (int k = lane; k < size; k += lanes) {
    easycl_t value = easycl_identity();
    if (start + k < end) value = from[start + k];
    tile[k] = value;
  }
  barrier(CLK_LOCAL_MEM_FENCE);

  easycl_t own = tile[lane * <%= each %>];
  for (int k = 1; k < <%= each %>; k++) own = easycl_combine(own, tile[lane * <%= each %> + k]);
  runs[lane] = own;
  barrier(CLK_LOCAL_MEM_FENCE);

  // What comes before a run is folded in two steps: the runs in its section of 16, and the sections before that.
  easycl_t before = easycl_identity();
  for (int other = lane & ~15; other < lane; other++) before = easycl_combine(before, runs[other]);
  if (lane % 16 == 15) sections[lane / 16] = easycl_combine(before, own);
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int section = 0; section < lane / 16; section++) running = easycl_combine(running, sections[section]);
  running = easycl_combine(running, before);

<%   if (isScan) { %>
  for (int k = lane * <%= each %>; k < (lane + 1) * <%= each %>; k++) {
    const easycl_t next = easycl_combine(running, tile[k]);
    tile[k] = exclusive ? running : next;
    running = next;
  }
  barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);
  for (int k = lane; start + k < end; k += lanes) to[start + k] = tile[k];
<%   } else { %>
  if (lane == lanes - 1) to[block] = easycl_combine(running, own);
<%   } %>
<% } %>
}
<% } %>
