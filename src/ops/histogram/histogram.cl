// The template of histogram(). A value's bin is found by up to three methods, cheapest first: estimate, guess and
// search. Near an edge, the value is compared with the edge as an integer (its rank), so that neither a device's
// rounding nor its flushing of denormals can put it in the wrong bin.
<% if (real === 'double') { %>
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
<% } %>
typedef <%= key %> rank_t;
typedef <%= real %> real_t;
#define UNSURE UINT_MAX
#define LOAD(at) <%= type === 'half' ? 'vload_half(at, x)' : 'x[at]' %>

<% if (isFloat) { %>
rank_t rank_of(real_t value) {
  const rank_t bits = as_<%= key %>(value), size = bits & <%= key.toUpperCase() %>_MAX;
  return bits < 0 ? -size : size;
}
<% } else { %>
rank_t rank_of(rank_t value) { return value; }
<% } %>

// A binary search for the last bin that starts at or below the rank.
uint search(<%= edgeSpace %> const rank_t *edges, uint last, rank_t rank) {
  uint first = 0;
  while (first < last) {
    const uint middle = last - (last - first) / 2;
    if (edges[middle] <= rank) first = middle;
    else last = middle - 1;
  }
  return first;
}

// Checks the bin at `place` against its two edges. Returns that bin, last + 1 for a value outside all bins, or UNSURE.
// It has no branches, so that loops over it are vectorised.
uint guess(<%= edgeSpace %> const rank_t *edges, int last, rank_t low, rank_t high, rank_t rank, real_t place) {
  place = place > 0 ? place : 0;
  int bin = place < 0x1p30f ? place : 0x1p30f;
  bin = bin < last ? bin : last;
  const bool isRight = (edges[bin] <= rank) & ((rank < edges[bin + 1]) | (bin == last));
  return ((rank < low) | (rank > high)) ? last + 1 : isRight ? bin : UNSURE;
}

// Like guess, but reads no edges. It returns UNSURE if `place` is within the rounding margin of an edge.
uint estimate(real_t margin, int last, rank_t low, rank_t high, rank_t rank, real_t place) {
  place = place > 0 ? place : 0;
  const int bin = place < 0x1p30f ? place : 0x1p30f;
  const bool isClear = (place - bin > margin) & (place - bin < 1 - margin) & (bin <= last);
  return ((rank < low) | (rank > high)) ? last + 1 : isClear ? bin : UNSURE;
}
#define ELEMENT(value) last, low, high, rank_of(value), ((real_t)(value) - origin) * scale

kernel void count(global const <%= type %> *x, long first, long n, long span,
    global const rank_t *allEdges, int last, real_t origin, real_t scale, real_t margin,
    global uint *counts<% if (isLocal) { %>, local uint *groupCounts<% } %><% if (edgeSpace === 'local') { %>, local rank_t *edges<% } %>) {
  const long start = first + get_group_id(0) * span, end = min(start + span, n);
  const int lane = <%= shape === 'cpu' ? 0 : 'get_local_id(0)' %>, lanes = <%= shape === 'cpu' ? 1 : 'get_local_size(0)' %>;
  const rank_t low = allEdges[0], high = allEdges[last + 1];
<% if (edgeSpace === 'local') { %>
  for (int edge = lane; edge <= last + 1; edge += lanes) edges[edge] = allEdges[edge];
<% } else { %>
  global const rank_t *const edges = allEdges;
<% } %>
<% if (isLocal) { %>
  for (int bin = lane; bin <= last + 1; bin += lanes) groupCounts[bin] = 0;
<% } %>
<% if (shape === 'cpu') { %>
  // estimate is cheaper than guess while it leaves few values to search for. Switch to guess once it leaves many, as
  // happens with whole numbers that all lie on edges.
  bool readsEdges = false;
  for (long at = start; at < end; at += 256) {
    uint bins[256];
    const int count = min(end - at, 256L);
    int unsure = 0;
    if (!readsEdges) {
      for (int k = 0; k < count; k++) unsure += (bins[k] = estimate(margin, ELEMENT(LOAD(at + k)))) == UNSURE;
      readsEdges = unsure > 8;
    }
    if (readsEdges) {
      unsure = 0;
      for (int k = 0; k < count; k++) unsure += (bins[k] = guess(edges, ELEMENT(LOAD(at + k)))) == UNSURE;
    }
    if (unsure > 0) {
      for (int k = 0; k < count; k++) {
        if (bins[k] == UNSURE) bins[k] = search(edges, last, rank_of(LOAD(at + k)));
      }
    }
<%   if (isLocal) { %>
#ifdef __clang__
#pragma unroll 4
#endif
    for (int k = 0; k < count; k++) groupCounts[bins[k]]++;
<%   } else { %>
    for (int k = 0; k < count; k++) {
      if (bins[k] <= last) atomic_inc(counts + bins[k]);
    }
<%   } %>
  }
<% } else { %>
  barrier(CLK_LOCAL_MEM_FENCE);
  for (long at = start + lane; at < end; at += <%= loads %> * lanes) {
<%   for (let k = 0; k < loads; k++) { %>
    const <%= isFloat ? 'real_t' : 'rank_t' %> value<%= k %> = LOAD(min(at + <%= k %> * lanes, end - 1));
<%   } %>
    uint bin;
<%   for (let k = 0; k < loads; k++) { %>
    bin = estimate(margin, ELEMENT(value<%= k %>));
    if (bin == UNSURE) bin = guess(edges, ELEMENT(value<%= k %>));
    if (bin == UNSURE) bin = search(edges, last, rank_of(value<%= k %>));
    if (bin <= last && at + <%= k %> * lanes < end) atomic_inc(<%= isLocal ? 'groupCounts' : 'counts' %> + bin);
<%   } %>
  }
  barrier(CLK_LOCAL_MEM_FENCE);
<% } %>
<% if (isLocal) { %>
  for (int bin = lane; bin <= last; bin += lanes) {
    if (groupCounts[bin]) atomic_add(counts + bin, groupCounts[bin]);
  }
<% } %>
}
