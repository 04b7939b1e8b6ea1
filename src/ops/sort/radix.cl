// One pass of a stable radix sort, from the lowest digit up. Keys move as plain bits, so a NaN keeps its payload.
typedef <%= word %> word;
#define DIGITS <%= 2 ** bits %>
#define SIGN ((word)1 << <%= 8 * size - 1 %>)

// The digit of a key's place in JavaScript's order: -0 before 0, and every NaN last. `flip` is all ones to reverse it.
uint digit_of(word key, word flip, int shift) {
<% if (kind === 'float') { %>
  const word order = (word)(key & ~SIGN) > <%= infinity %> ? (word)-1 : key ^ (key & SIGN ? (word)-1 : SIGN);
<% } else { %>
  const word order = key<%= kind === 'signed' ? ' ^ SIGN' : '' %>;
<% } %>
  return (word)(order ^ flip) >> shift & (DIGITS - 1);
}

// Each block counts its digits. The exclusive scan of `counts` then says where a block's keys of each digit go.
kernel void count(global const word *keys, long first, long n, long span, word flip, int shift, global uint *counts) {
  const long block = get_group_id(0), blocks = get_num_groups(0), size = min(span, n - block * span);
  keys += first + block * span;
<% if (shape === 'cpu') { %>
  // Four tables, so that equal digits in a row do not wait for each other.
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

// The first pass, with shift 0, makes the indexes that the others carry along.
kernel void spread(global const word *keys, long first, long n, long span, word flip, int shift, global const uint *starts,
    global word *sorted, long sortedFirst
    <% if (hasIndexes) { %>, global const uint *indexes, global uint *sortedIndexes, uint firstIndex<% } %>) {
  const long block = get_group_id(0), blocks = get_num_groups(0), start = block * span, size = min(span, n - start);
  keys += first + start;
  sorted += sortedFirst;
<% if (shape === 'cpu') { %>
  uint next[DIGITS];
  for (int digit = 0; digit < DIGITS; digit++) next[digit] = starts[digit * blocks + block];
  for (long at = 0; at < size; at++) {
    const word key = keys[at];
    const uint to = next[digit_of(key, flip, shift)]++;
<% } else { %>
  // The block is read coalesced, but ranked in contiguous runs, which keeps equal digits in their order.
  local uchar digits[<%= room * run %>];
  local ushort ranks[<%= room * run %>], before[DIGITS][<%= room %>];
  const int lane = get_local_id(0), lanes = get_local_size(0), runEnd = min((lane + 1) * <%= run %>, (int)size);
  for (int at = lane; at < size; at += lanes) digits[at] = digit_of(keys[at], flip, shift);
  for (int digit = 0; digit < DIGITS; digit++) before[digit][lane] = 0;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int at = lane * <%= run %>; at < runEnd; at++) ranks[at] = before[digits[at]][lane]++;
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int digit = lane; digit < DIGITS; digit += lanes) {
    for (int other = 0, total = 0; other < lanes; other++) {
      const int own = before[digit][other];
      before[digit][other] = total;
      total += own;
    }
  }
  barrier(CLK_LOCAL_MEM_FENCE);
  for (int at = lane; at < size; at += lanes) {
    const word key = keys[at];
    const uint to = starts[digits[at] * blocks + block] + before[digits[at]][at / <%= run %>] + ranks[at];
<% } %>
    sorted[to] = key;
<% if (hasIndexes) { %>
    sortedIndexes[to] = shift == 0 ? firstIndex + start + at : indexes[start + at];
<% } %>
  }
}
