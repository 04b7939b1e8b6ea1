// What the kernels of argmin() and argmax() compare.
typedef <%= key %> rank_t;

// Integers that order as the elements do, or the other way if flip is -1. NaN comes first, and 0 and -0 are one.
rank_t rank_of(rank_t bits, rank_t flip) {
<% if (kind === 'float') { %>
  const rank_t size = bits & <%= limit %>_MAX;
  return size > <%= infinity %> ? <%= limit %>_MIN : (bits ^ flip) < 0 ? -size : size;
<% } else { %>
  return bits ^ flip<% if (kind === 'unsigned') { %> ^ <%= limit %>_MIN<% } %>;
<% } %>
}
