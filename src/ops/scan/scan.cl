// The template of scan(). easycl_totals reduces each block to a total. Once those totals are scanned, easycl_scan scans
// each block, starting from the total of the blocks before it. Operands are never swapped, so the operation need not be
// commutative. A block is read before it is written, so input and output may be the same buffer.

<% for (const isScan of [false, true]) { %>
kernel void <%= isScan ? 'easycl_scan' : 'easycl_totals' %>(
    global const easycl_declared_t *input, global easycl_declared_t *output, long first, long n
    <% if (isScan) { %>, global const easycl_t *totals, int exclusive<% } %>) {
  global const easycl_t *const from = (global const easycl_t *)input;
  global easycl_t *const to = (global easycl_t *)output;
  const int lanes = <%= shape === 'cpu' ? 1 : 'get_local_size(0)' %>, size = lanes * <%= perItem %>;
  const long block = get_group_id(0), start = first + block * size, end = min(start + size, n);
  // This and the tile's load use `if`, because zink crashes on a `?:` that chooses between a loaded char and a
  // constant.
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
  // The block goes through local memory, so that global reads and writes are coalesced while each work-item takes a
  // contiguous run. The work-group may be smaller than these arrays allow, since the kernel's work-group limit is known
  // only after the build.
  local easycl_t tile[<%= maxGroupSize * perItem %>], runs[<%= maxGroupSize %>], sections[<%= Math.ceil(maxGroupSize / 16) %>];
  const int lane = get_local_id(0);
  for (int k = lane; k < size; k += lanes) {
    easycl_t value = easycl_identity();
    if (start + k < end) value = from[start + k];
    tile[k] = value;
  }
  barrier(CLK_LOCAL_MEM_FENCE);

  easycl_t own = tile[lane * <%= perItem %>];
  for (int k = 1; k < <%= perItem %>; k++) own = easycl_combine(own, tile[lane * <%= perItem %> + k]);
  runs[lane] = own;
  barrier(CLK_LOCAL_MEM_FENCE);

  // The total before this work-item's run has two parts: the earlier runs in its section of 16 runs, and the earlier
  // sections.
  easycl_t before = easycl_identity();
  for (int other = lane & ~15; other < lane; other++) before = easycl_combine(before, runs[other]);
  if (lane % 16 == 15) sections[lane / 16] = easycl_combine(before, own);
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int section = 0; section < lane / 16; section++) running = easycl_combine(running, sections[section]);
  running = easycl_combine(running, before);

<%   if (isScan) { %>
  for (int k = lane * <%= perItem %>; k < (lane + 1) * <%= perItem %>; k++) {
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
