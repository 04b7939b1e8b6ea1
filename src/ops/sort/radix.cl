// One pass of a stable radix sort, which orders the keys by one 8-bit digit. The passes go from the lowest digit up.
// A block is the `span` keys of one work-group, and a lane is one of its work-items.
#define DIGITS 256

uint digit_of(word key, word flip, int shift) { return rank_of(key, flip) >> shift & (DIGITS - 1); }

// Each block counts its digits. The exclusive scan of `counts` then says where a block's keys of each digit go.
kernel void count(global const word *keys, long first, long n, long span, word flip, int shift, global uint *counts
    <% if (split) { %>, global const uint *isSorted<% } %>) {
<% if (split) { %>
  if (*isSorted) return;
<% } %>
  const long block = get_group_id(0), blocks = get_num_groups(0), size = min(span, n - block * span);
  keys += first + block * span;
<% if (shape === 'cpu') { %>
  // Four tables of counts, so that consecutive keys with the same digit do not wait for each other's increment.
  uint own[4][DIGITS];
  for (int digit = 0; digit < DIGITS; digit++) own[0][digit] = own[1][digit] = own[2][digit] = own[3][digit] = 0;
  for (long at = 0; at + 4 <= size; at += 4) {
<%   for (let k = 0; k < 4; k++) { %>
    own[<%= k %>][digit_of(keys[at + <%= k %>], flip, shift)]++;
<%   } %>
  }
  for (long at = size & ~3; at < size; at++) own[0][digit_of(keys[at], flip, shift)]++;
  for (int digit = 0; digit < DIGITS; digit++)
    counts[digit * blocks + block] = own[0][digit] + own[1][digit] + own[2][digit] + own[3][digit];
<% } else { %>
  local uint own[DIGITS];
  const int lane = get_local_id(0), lanes = get_local_size(0);
  for (int digit = lane; digit < DIGITS; digit += lanes) own[digit] = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int at = lane; at < size; at += lanes) atomic_inc(own + digit_of(keys[at], flip, shift));
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int digit = lane; digit < DIGITS; digit += lanes) counts[digit * blocks + block] = own[digit];
<% } %>
}

<% if (shape === 'gpu') { %>
// A tile is sorted as 32-bit entries. Bits 0 to 10 are the key's index in the tile, and bits 11 to 18 its digit. The
// bits above hold the entry's new position while order_entries runs.
#define ENTRY(digit, at) ((digit) << 11 | (at))
#define PLACE(entry) ((entry) & 0x7ff)
#define DIGIT(entry) ((entry) >> 11 & 0xff)
#define RANK_SHIFT 19
// Every 33rd word is skipped, so that the lanes' runs of 16 entries start in different banks of local memory.
#define SLOT(at) slots[(at) + (at) / 32]

// The sum of `own` over all earlier lanes: first those in this lane's section of 16 lanes, and then the earlier
// sections.
uint sum_before(uint own, local uint *totals, local uint *sections) {
  const int lane = get_local_id(0);
  totals[lane] = own;
  barrier(CLK_LOCAL_MEM_FENCE);
  uint sum = 0;
  for (int other = lane & ~15; other < lane; other++) sum += totals[other];
  if (lane % 16 == 15) sections[lane / 16] = sum + own;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int section = 0; section < lane / 16; section++) sum += sections[section];
  return sum;
}

// A stable sort of the entries in `slots` by their four bits at `shift`. Each lane loads 16 entries into registers.
// `slots` is then reused for counters, one for each 4-bit value and lane, and the prefix sum of the counters gives each
// entry's position.
void order_entries(local uint *slots, int shift, local uint *totals, local uint *sections) {
  const int lane = get_local_id(0), lanes = get_local_size(0);
<%   const sixteen = (line) => Array.from({ length: 16 }, (_, k) => `  ${line(k)}\n`).join(''); %>
#define COUNTER(entry) SLOT(((entry) >> shift & 15) * lanes + lane)
<%= sixteen((k) => `uint entry${k} = SLOT(lane * 16 + ${k});`) %>
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int k = 0; k < 16; k++) SLOT(k * lanes + lane) = 0;
<%= sixteen((k) => `entry${k} += COUNTER(entry${k})++ << RANK_SHIFT;`) %>
  barrier(CLK_LOCAL_MEM_FENCE);
  uint sum = 0;
  for (int k = 0; k < 16; k++) sum += SLOT(lane * 16 + k);
  sum = sum_before(sum, totals, sections);
  for (int k = 0; k < 16; k++) {
    const uint count = SLOT(lane * 16 + k);
    SLOT(lane * 16 + k) = sum;
    sum += count;
  }
  barrier(CLK_LOCAL_MEM_FENCE);
<%= sixteen((k) => `entry${k} += COUNTER(entry${k}) << RANK_SHIFT;`) %>
  barrier(CLK_LOCAL_MEM_FENCE);
<%= sixteen((k) => `SLOT(entry${k} >> RANK_SHIFT) = entry${k} & ((1 << RANK_SHIFT) - 1);`) %>
  barrier(CLK_LOCAL_MEM_FENCE);
}
<% } %>

// Moves each key to its position for this digit. The first pass (shift 0) creates the indexes, and later passes move
// them with the keys.
kernel void spread(global const word *keys, long first, long n, long span, word flip, int shift, global const uint *starts,
    <% if (split) { %>global const uint *isSorted, <% } %>global word *sorted, long sortedFirst
    <% if (hasIndexes) { %>, global const uint *indexes, global uint *sortedIndexes, uint firstIndex<% } %>
    <% if (shape === 'gpu') { %>, local word *tile, local uint *slots<% } %>) {
<% if (split) { %>
  if (*isSorted) return;
<% } %>
  const long block = get_group_id(0), blocks = get_num_groups(0), start = block * span, size = min(span, n - start);
  keys += first + start;
  sorted += sortedFirst;
<% if (shape === 'cpu') { %>
  uint next[DIGITS];
  for (int digit = 0; digit < DIGITS; digit++) next[digit] = starts[digit * blocks + block];
  for (long at = 0; at < size; at++) {
    const word key = keys[at];
    const uint to = next[digit_of(key, flip, shift)]++;
    sorted[to] = key;
<%   if (hasIndexes) { %>
    sortedIndexes[to] = shift == 0 ? firstIndex + start + at : indexes[start + at];
<%   } %>
  }
<% } else { %>
  // Each tile is sorted in local memory first, so that neighbouring lanes write to neighbouring addresses.
  local uint totals[<%= maxGroupSize %>], sections[<%= Math.ceil(maxGroupSize / 16) %>], next[DIGITS];
  const int lane = get_local_id(0), lanes = get_local_size(0);
  for (int digit = lane; digit < DIGITS; digit += lanes) next[digit] = starts[digit * blocks + block];
  for (int done = 0; done < size; done += 16 * lanes) {
    // Entries past the end of the keys get the highest digit, so they stay at the end of the tile.
    const int count = min((int)size - done, 16 * lanes);
    for (int at = lane; at < 16 * lanes; at += lanes)
      SLOT(at) = ENTRY(at < count ? digit_of(tile[at] = keys[done + at], flip, shift) : DIGITS - 1, at);
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int bit = 11; bit < RANK_SHIFT; bit += 4) order_entries(slots, bit, totals, sections);

    // Subtract from next[digit] the position at which that digit starts in the tile, so that entry `at` goes to
    // next[digit] + at. After the writes, adding the position at which the digit ends leaves next[digit] ready for the
    // following tile.
    for (int at = lane + 1; at < count; at += lanes)
      if (DIGIT(SLOT(at)) != DIGIT(SLOT(at - 1))) next[DIGIT(SLOT(at))] -= at;
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int at = lane; at < count; at += lanes) {
      const uint entry = SLOT(at), to = next[DIGIT(entry)] + at;
      sorted[to] = tile[PLACE(entry)];
<%   if (hasIndexes) { %>
      const long from = start + done + PLACE(entry);
      sortedIndexes[to] = shift == 0 ? firstIndex + from : indexes[from];
<%   } %>
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int at = lane + 1; at <= count; at += lanes)
      if (at == count || DIGIT(SLOT(at)) != DIGIT(SLOT(at - 1))) next[DIGIT(SLOT(at - 1))] += at;
    barrier(CLK_LOCAL_MEM_FENCE);
  }
<% } %>
}
