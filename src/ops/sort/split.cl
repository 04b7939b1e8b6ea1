
// Sorts many 32-bit keys on a CPU: a stable split into buckets of about equal size, each of which is then sorted in the
// cache.
#define BUCKETS <%= split.buckets %>
#define BINS <%= split.bins %>
#define SAMPLES 16384

// Bins are equal ranges of ranks, starting at `low`, and a bucket is a run of consecutive bins. If the keys are spread
// too unevenly, isSplit is 0: these kernels then do nothing, and the passes of radix.cl sort instead.
typedef struct {
  uint isSplit, low, shift;
  ushort buckets[BINS];
} Plan;

uint bin_of(word rank, uint low, uint shift) { return min((max(rank, low) - low) >> shift, (uint)BINS - 1); }
#define BUCKET(key) plan->buckets[bin_of(rank_of(key, flip), low, shift)]
#define SAMPLE(at) rank_of(keys[first + mul_hi((uint)(at) * 2654435761u, (uint)n)], flip)

// Assigns bins to buckets from a sample of the keys. They are too uneven if one bin has more than 1 / share of the
// sample.
kernel void plan_split(global const word *keys, long first, long n, word flip, global uint *planned, int share) {
  global Plan *plan = (global Plan *)planned;
  uint low = UINT_MAX, high = 0;
  for (int at = 0; at < SAMPLES; at++) low = min(low, SAMPLE(at)), high = max(high, SAMPLE(at));
  const uint shift = 32 - clz((high - low) / BINS);
  for (int bin = 0; bin < BINS; bin++) plan->buckets[bin] = 0;
  for (int at = 0; at < SAMPLES; at++) plan->buckets[bin_of(SAMPLE(at), low, shift)]++;
  uint before = 0, most = 0;
  for (int bin = 0; bin < BINS; bin++) {
    const uint count = plan->buckets[bin];
    plan->buckets[bin] = min(before * BUCKETS / SAMPLES, (uint)BUCKETS - 1);
    before += count;
    most = max(most, count);
  }
  plan->isSplit = most <= SAMPLES / share;
  plan->low = low;
  plan->shift = shift;
}

kernel void count_buckets(global const word *keys, long first, long n, word flip, global const uint *planned, long span,
    global uint *counts) {
  global const Plan *plan = (global const Plan *)planned;
  const long block = get_group_id(0), blocks = get_num_groups(0), size = plan->isSplit ? min(span, n - block * span) : 0;
  const uint low = plan->low, shift = plan->shift;
  keys += first + block * span;
  uint own[4][BUCKETS], bins[64];
  for (int bucket = 0; bucket < BUCKETS; bucket++) own[0][bucket] = own[1][bucket] = own[2][bucket] = own[3][bucket] = 0;
  for (long tile = 0; tile + 64 <= size; tile += 64) {
    // The bins are computed in a separate loop, which the compiler can vectorise.
    for (int at = 0; at < 64; at++) bins[at] = bin_of(rank_of(keys[tile + at], flip), low, shift);
    for (int at = 0; at < 64; at += 4) {
<% for (let k = 0; k < 4; k++) { %>
      own[<%= k %>][plan->buckets[bins[at + <%= k %>]]]++;
<% } %>
    }
  }
  for (long at = size & ~63; at < size; at++) own[0][BUCKET(keys[at])]++;
  for (int bucket = 0; bucket < BUCKETS; bucket++)
    counts[bucket * blocks + block] = own[0][bucket] + own[1][bucket] + own[2][bucket] + own[3][bucket];
}

kernel void fill_buckets(global const word *keys, long first, long n, word flip, global const uint *planned, long span,
    global const uint *starts, global word *split) {
  global const Plan *plan = (global const Plan *)planned;
  if (!plan->isSplit) return;
  const long block = get_group_id(0), blocks = get_num_groups(0), size = min(span, n - block * span);
  const uint low = plan->low, shift = plan->shift;
  keys += first + block * span;
  uint next[BUCKETS], bins[64];
  for (int bucket = 0; bucket < BUCKETS; bucket++) next[bucket] = starts[bucket * blocks + block];
  for (long tile = 0; tile + 64 <= size; tile += 64) {
    for (int at = 0; at < 64; at++) bins[at] = bin_of(rank_of(keys[tile + at], flip), low, shift);
#pragma unroll 4
    for (int at = 0; at < 64; at++) split[next[plan->buckets[bins[at]]]++] = keys[tile + at];
  }
  for (long at = size & ~63; at < size; at++) split[next[BUCKET(keys[at])]++] = keys[at];
}

#define MAX_DIGIT_BITS 12

// Radix sorts one bucket into its place in `keys`. It only sorts by the bits of (rank - lowest rank) that can be
// nonzero.
kernel void sort_bucket(global word *keys, long first, long n, word flip, global const uint *planned, long blocks,
    global const uint *starts, global word *split) {
  if (!((global const Plan *)planned)->isSplit) return;
  const long bucket = get_group_id(0), start = starts[bucket * blocks];
  const long size = (bucket + 1 < BUCKETS ? starts[(bucket + 1) * blocks] : n) - start;
  global word *from = split + start, *to = keys + first + start;
  // Copying the bucket loads both buffers into the cache, and lets the passes start from either, so that they end in
  // `keys`.
  uint low = UINT_MAX, high = 0;
  for (long at = 0; at < size; at++) {
    const word rank = rank_of(to[at] = from[at], flip);
    low = rank < low ? rank : low;
    high = rank > high ? rank : high;
  }
  if (low >= high) return;
  const int bits = 32 - clz(high - low), passes = (bits + MAX_DIGIT_BITS - 1) / MAX_DIGIT_BITS, width = (bits + passes - 1) / passes;
  const uint mask = (1 << width) - 1;
  uint next[1 << MAX_DIGIT_BITS], digits[64];
  if (passes % 2 == 0) from = to, to = split + start;
  for (int shift = 0; shift < passes * width; shift += width) {
#define DIGIT(key) ((rank_of(key, flip) - low) >> shift & mask)
    for (uint digit = 0; digit <= mask; digit++) next[digit] = 0;
    for (long tile = 0; tile + 64 <= size; tile += 64) {
      for (int at = 0; at < 64; at++) digits[at] = DIGIT(from[tile + at]);
#pragma unroll 4
      for (int at = 0; at < 64; at++) next[digits[at]]++;
    }
    for (long at = size & ~63; at < size; at++) next[DIGIT(from[at])]++;
    for (uint digit = 0, before = 0; digit <= mask; digit++) {
      const uint count = next[digit];
      next[digit] = before;
      before += count;
    }
    for (long tile = 0; tile + 64 <= size; tile += 64) {
      for (int at = 0; at < 64; at++) digits[at] = DIGIT(from[tile + at]);
#pragma unroll 4
      for (int at = 0; at < 64; at++) to[next[digits[at]]++] = from[tile + at];
    }
    for (long at = size & ~63; at < size; at++) to[next[DIGIT(from[at])]++] = from[at];
    global word *const emptied = from;
    from = to;
    to = emptied;
  }
}
