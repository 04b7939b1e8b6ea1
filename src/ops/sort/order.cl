// The start of the templates of sort() and topK(). Keys are moved as plain bits, so a NaN keeps its payload.
typedef <%= word %> word;
#define SIGN ((word)1 << <%= 8 * size - 1 %>)

// A key's rank: an unsigned integer that sorts as JavaScript sorts the keys, with -0 before 0 and every NaN last.
// `flip` is 0, or all ones to reverse the order.
word rank_of(word key, word flip) {
<% if (kind === 'float') { %>
  const word rank = (word)(key & ~SIGN) > <%= infinity %> ? (word)-1 : key ^ (key & SIGN ? (word)-1 : SIGN);
<% } else { %>
  const word rank = key<%= kind === 'signed' ? ' ^ SIGN' : '' %>;
<% } %>
  return rank ^ flip;
}

