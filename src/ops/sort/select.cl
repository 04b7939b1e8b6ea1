// The kernels of topK(). A line is a row, a column, or the whole array.

// A heap entry packs an element's rank and index. The greater entry has the higher rank or, for equal ranks, the lower
// index. No element's entry is 0, so 0 marks an empty node.
<% if (size === 8) { %>
typedef ulong2 entry;
#define ENTRY(rank, index) (ulong2)((ulong)(rank), (ulong)~(uint)(index))
#define RANK(e) (e).x
#define INDEX(e) ~(uint)(e).y
bool is_less(entry a, entry b) { return a.x == b.x ? a.y < b.y : a.x < b.x; }
<% } else { %>
typedef ulong entry;
#define ENTRY(rank, index) ((ulong)(rank) << 32 | ~(uint)(index))
#define RANK(e) (word)((e) >> 32)
#define INDEX(e) ~(uint)(e)
bool is_less(entry a, entry b) { return a < b; }
<% } %>

// The index of element `at` of a line, in a matrix of `lines` lines of `length` elements.
#define PLACE(line, at, length) (isColumns ? (long)(at) * lines + (line) : (line) * (length) + (at))
// A work-group's heaps are interleaved in local memory, so the nodes of one heap are `heaps` entries apart.
#define NODE(at) heap[(at) * heaps]

// Replaces the root of a min-heap of `size` entries with `added`, and sifts it down.
void replace_least(local entry *heap, int heaps, int size, entry added) {
  int at = 0;
  for (int child = 1; child < size; child = 2 * at + 1) {
    child += is_less(NODE(min(child + 1, size - 1)), NODE(child));
    if (!is_less(NODE(child), added)) break;
    NODE(at) = NODE(child);
    at = child;
  }
  NODE(at) = added;
}

void offer(local entry *heap, int heaps, int size, entry offered) {
  if (is_less(NODE(0), offered)) replace_least(heap, heaps, size, offered);
}

// One round of selection. Each line has `count` candidates: all its elements if count equals length, and else those
// whose indexes are in `candidates`. They are split into `parts` parts of at least k, and the indexes of each part's
// best k go to `indices`, best first. The last round has one part, and also writes `values`.
kernel void select_best(global const word *x, long first, long lines, long length, int isColumns, int k, global word *values,
    global uint *indices, word flip, global const uint *candidates, long count, long parts, int heaps, local entry *all) {
  x += first;
<% if (shape === 'cpu') { %>
  // A work-item has a contiguous part of one row, or of `heaps` neighbouring columns.
  const long bands = (lines + heaps - 1) / heaps, part = get_global_id(0) / bands, firstLine = get_global_id(0) % bands * heaps;
  const long start = count * part / parts, end = count * (part + 1) / parts;
  const int width = min((long)heaps, lines - firstLine);
  for (int at = 0; at < k * heaps; at++) all[at] = 0;
  if (count < length) {
    for (long at = start; at < end; at++)
      for (int own = 0; own < width; own++) {
        const uint index = candidates[PLACE(firstLine + own, at, count)];
        offer(all + own, heaps, k, ENTRY(rank_of(x[PLACE(firstLine + own, index, length)], flip), index));
      }
  } else if (isColumns) {
    for (long at = start; at < end; at++)
      for (int own = 0; own < width; own++) offer(all + own, heaps, k, ENTRY(rank_of(x[at * lines + firstLine + own], flip), at));
  } else {
    // Once the heap is full, few tiles have an element that belongs in it. A vectorised loop finds a tile's maximum to
    // skip the others.
    global const word *row = x + firstLine * length;
    for (long tile = start; tile < end; tile += 128) {
      if (tile >= start + k && tile + 128 <= end) {
        word highest = 0;
        for (int at = 0; at < 128; at++) {
          const word rank = rank_of(row[tile + at], flip);
          highest = rank > highest ? rank : highest;
        }
        if (highest <= RANK(all[0])) continue;
      }
      for (long at = tile; at < min(tile + 128, end); at++) offer(all, 1, k, ENTRY(rank_of(row[at], flip), at));
    }
  }
  for (long line = firstLine; line < firstLine + width; line++) {
    local entry *heap = all + (line - firstLine);
<% } else { %>
  // The parts of a line are interleaved, so neighbouring work-items read neighbouring elements.
  const long id = get_global_id(0), line = isColumns ? id % lines : id / parts, part = isColumns ? id / lines : id % parts;
  if (id < lines * parts) {
    local entry *heap = all + get_local_id(0);
    for (int at = 0; at < k; at++) NODE(at) = 0;
    for (long at = part; at < count; at += parts) {
      uint index = at;
      if (count < length) index = candidates[PLACE(line, at, count)];
      offer(heap, heaps, k, ENTRY(rank_of(x[PLACE(line, index, length)], flip), index));
    }
<% } %>
    for (int last = k - 1; last >= 0; last--) {
      const uint index = INDEX(NODE(0));
      const long to = PLACE(line, last * parts + part, k * parts);
      if (parts > 1) indices[to] = index;
      else indices[to] = first + index, values[to] = x[PLACE(line, index, length)];
      replace_least(heap, heaps, last, NODE(last));
    }
  }
}

// If k is too large for a heap, all elements are sorted by value, and then stably by line. This kernel writes the line
// numbers.
kernel void number_lines(global const uint *order, long lines, long length, int isColumns, global uint *numbers) {
  const long at = get_global_id(0);
  if (at < lines * length) numbers[at] = isColumns ? order[at] % lines : order[at] / length;
}

// Writes the first k of each sorted line. `byLine` has the positions in `order`, grouped by line; it is unused if there
// is one line.
kernel void take_first(global const word *x, long first, long lines, long length, int isColumns, long k, global word *values,
    global uint *indices, global const uint *order, global const uint *byLine) {
  const long to = get_global_id(0);
  if (to >= lines * k) return;
  long at = isColumns ? to % lines * length + to / lines : to / k * length + to % k;
  if (lines > 1) at = byLine[at];
  const long from = order[at];
  indices[to] = first + (isColumns ? from / lines : from % length);
  values[to] = x[first + from];
}
