// The template of filter(). easycl_mark evaluates `keep` once for each element, stores the answers as bit masks, and
// counts the kept elements of each block. After a scan of those counts, easycl_move copies the elements whose bits are
// set. It never evaluates `keep` again, so it writes exactly as many elements as were counted.
<%= user('preamble') %>
<%= user('type') %>

bool easycl_keep(global const easycl_t *easycl_input, long i<% if (names) { %>, <%= user('params') %><% } %>) {
  const <%= load %>;
  return <%= user('keep') %>;
}

// Wrappers, because the user's parameters may shadow any built-in.
long easycl_block(void) { return get_group_id(0); }
int easycl_lane(void) { return get_local_id(0); }
int easycl_width(void) { return get_local_size(0); }
uint easycl_popcount(uint bits) { return popcount(bits); }
void easycl_barrier(void) { barrier(CLK_LOCAL_MEM_FENCE); }

<% const keeps = (index) => `easycl_keep(easycl_input, ${index}${names && ', ' + names})`; %>
kernel void easycl_mark(<% if (names) { %><%= user('params') %>,<% } %> global const easycl_t *easycl_input,
    long easycl_first, long easycl_end, global uint *easycl_masks, global uint *easycl_counts) {
<% if (shape === 'cpu') { %>
  uint easycl_count = 0;
  for (long easycl_word = easycl_block() * <%= masksPerItem %>; easycl_word < (easycl_block() + 1) * <%= masksPerItem %>; easycl_word++) {
    const long easycl_at = easycl_first + easycl_word * 32;
    // The loop count is a variable on purpose: the compiler would unroll a constant one, and then not vectorise it.
    const int easycl_n = easycl_end - easycl_at < 32 ? easycl_end - easycl_at : 32;
    uint easycl_mask = 0;
#ifdef __clang__
#pragma clang loop interleave_count(1)
#endif
    for (int easycl_k = 0; easycl_k < easycl_n; easycl_k++) easycl_mask |= (uint)<%= keeps('easycl_at + easycl_k') %> << easycl_k;
    easycl_masks[easycl_word] = easycl_mask;
    easycl_count += easycl_popcount(easycl_mask);
  }
  easycl_counts[easycl_block()] = easycl_count;
<% } else { %>
  // The answers go through local memory, so that the input is read coalesced. Each work-item then packs a block of 32
  // answers into one mask. Each row has 4 bytes of padding, so that the rows start in different banks.
  local uchar easycl_flags[<%= maxGroupSize %>][36];
  const long easycl_start = easycl_first + easycl_block() * easycl_width() * 32;
  for (int easycl_k = easycl_lane(); easycl_k < easycl_width() * 32; easycl_k += easycl_width()) {
    easycl_flags[easycl_k / 32][easycl_k % 32] = easycl_start + easycl_k < easycl_end && <%= keeps('easycl_start + easycl_k') %>;
  }
  easycl_barrier();
  uint easycl_mask = 0;
  for (int easycl_k = 0; easycl_k < 32; easycl_k++) easycl_mask |= (uint)easycl_flags[easycl_lane()][easycl_k] << easycl_k;
  const long easycl_word = easycl_block() * easycl_width() + easycl_lane();
  easycl_masks[easycl_word] = easycl_mask;
  easycl_counts[easycl_word] = easycl_popcount(easycl_mask);
<% } %>
}

kernel void easycl_move(global const <%= moved %> *input, global <%= moved %> *output, long easycl_first, long easycl_capacity,
    global const uint *easycl_masks, global const uint *easycl_ends, long easycl_blocks) {
  if (easycl_ends[easycl_blocks - 1] > easycl_capacity) return;
<% if (shape === 'cpu') { %>
  if (easycl_block() > 0) output += easycl_ends[easycl_block() - 1];
  for (long easycl_word = easycl_block() * <%= masksPerItem %>; easycl_word < (easycl_block() + 1) * <%= masksPerItem %>; easycl_word += 2) {
    ulong easycl_mask = upsample(easycl_masks[easycl_word + 1], easycl_masks[easycl_word]);
    for (; easycl_mask; easycl_mask &= easycl_mask - 1) {
      *output++ = input[easycl_first + easycl_word * 32 + popcount(~easycl_mask & (easycl_mask - 1))];
    }
  }
<% } else { %>
  const long easycl_at = get_global_id(0);
  const uint easycl_rest = easycl_masks[easycl_at / 32] >> (easycl_at & 31);
  if (easycl_rest & 1) output[easycl_ends[easycl_at / 32] - popcount(easycl_rest)] = input[easycl_first + easycl_at];
<% } %>
}
