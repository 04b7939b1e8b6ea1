// The template of argmin() and argmax(). Each work-group writes its lowest rank (see rank.cl), and the first index that
// has it.
kernel void find(global const rank_t *x, long first, long n, long span, rank_t flip, global long *found) {
  const long block = get_group_id(0), start = first + block * span, end = min(start + span, n);
  rank_t best = <%= limit %>_MAX;
  long where = start;
<% if (shape === 'cpu') { %>
  // The compiler vectorises the inner loop only because it tracks no index. The best tile is then read again to find
  // the index.
  for (long at = start; at < end; at += 1024) {
    const int count = min(end - at, 1024L);
    rank_t least = <%= limit %>_MAX;
    for (int k = 0; k < count; k++) {
      const rank_t rank = rank_of(x[at + k], flip);
      least = rank < least ? rank : least;
    }
    if (least < best) best = least, where = at;
  }
  while (where + 1 < end && rank_of(x[where], flip) != best) where++;
<% } else { %>
  local long ranks[<%= maxGroupSize %>], places[<%= maxGroupSize %>];
  const int lane = get_local_id(0), lanes = get_local_size(0);
  // Indexes past the end are clamped, which just reads the last element again.
  for (long at = start + lane; at < end; at += <%= loads %> * lanes) {
<%   for (let k = 0; k < loads; k++) { %>
    const long at<%= k %> = min(at + <%= k %> * lanes, end - 1);
    const rank_t rank<%= k %> = rank_of(x[at<%= k %>], flip);
<%   } %>
<%   for (let k = 0; k < loads; k++) { %>
    if (rank<%= k %> < best) best = rank<%= k %>, where = at<%= k %>;
<%   } %>
  }
  for (int reach = lanes / 2; reach > 0; reach /= 2) {
    ranks[lane] = best;
    places[lane] = where;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (lane < reach) {
      const long rank = ranks[lane + reach], place = places[lane + reach];
      if (rank < best || (rank == best && place < where)) best = rank, where = place;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  if (lane > 0) return;
<% } %>
  found[2 * block] = best;
  found[2 * block + 1] = where;
}
