// The start of the templates of reduction() and scan(): the user's type, combining operation and identity.
#ifdef cl_khr_fp16
#pragma OPENCL EXTENSION cl_khr_fp16 : enable
#endif
<%= user('preamble') %>
typedef <%= user('type') %> easycl_declared_t;

<% const returning = (piece) => words
  ? `const easycl_declared_t easycl_result = ${user(piece)}; return easycl_carry((const easycl_word_t *)&easycl_result);`
  : `return ${user(piece)};`; %>
<% if (words) { %>
// Mesa's compiler loses values when it copies a struct with padding, so such a struct is passed around as an array of
// integers. The padding is zeroed, so that no uninitialized bytes reach a result.
typedef struct { <%= words.word %> easycl_words[<%= words.masks.length %>]; } easycl_t;
typedef <%= words.word %> __attribute__((may_alias)) easycl_word_t;

easycl_t easycl_carry(const easycl_word_t *easycl_from) {
  return (easycl_t){{ <%= words.masks.map((mask, at) => `easycl_from[${at}] & ${mask}u`).join(', ') %> }};
}
easycl_t easycl_combine(easycl_t easycl_a, easycl_t easycl_b) {
  easycl_declared_t a, b;
<%   for (const at of words.masks.keys()) { %>
  ((easycl_word_t *)&a)[<%= at %>] = easycl_a.easycl_words[<%= at %>];
  ((easycl_word_t *)&b)[<%= at %>] = easycl_b.easycl_words[<%= at %>];
<%   } %>
<% } else { %>
typedef easycl_declared_t easycl_t;

easycl_t easycl_combine(easycl_t a, easycl_t b) {
<% } %>
  <%= returning('combine') %>
}
easycl_t easycl_identity(void) { <%= returning('identity') %> }
