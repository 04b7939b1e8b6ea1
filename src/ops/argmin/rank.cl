// argmin() and argmax() compare ranks: signed integers of the same size as an element.
typedef <%= key %> rank_t;

// Ranks are in the same order as the elements, or in reverse if flip is -1. NaN has the lowest rank, and 0 and -0 are
// equal.
rank_t rank_of(rank_t bits, rank_t flip) {
<% if (kind === 'float') { %>
  const rank_t magnitude = bits & <%= limit %>_MAX;
  return magnitude > <%= infinity %> ? <%= limit %>_MIN : (bits ^ flip) < 0 ? -magnitude : magnitude;
<% } else { %>
  return bits ^ flip<% if (kind === 'unsigned') { %> ^ <%= limit %>_MIN<% } %>;
<% } %>
}
