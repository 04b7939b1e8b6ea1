// The template of elementwise(). The user's parameters are in scope in the kernel and may shadow any built-in, so the
// kernel calls built-ins through wrappers, and all of the template's names start with easycl_.
long easycl_item(void) { return get_global_id(0); }
<%= user('preamble') %>

kernel void easycl_elementwise(<%= user('params') %>, long easycl_first, long easycl_n) {
<% if (shape === 'cpu') { %>
  // A contiguous chunk for each work-item, in a loop that the compiler turns into vector code.
  const long easycl_start = easycl_first + easycl_item() * <%= block %>;
  const long easycl_end = easycl_start + <%= block %> < easycl_n ? easycl_start + <%= block %> : easycl_n;
  for (long easycl_at = easycl_start; easycl_at < easycl_end; easycl_at++) {
<% } else { %>
  // Neighbouring work-items take neighbouring elements, so their accesses coalesce. With no loop, the length check can
  // prove that an output is completely overwritten, so it need not be uploaded.
  const long easycl_at = easycl_first + easycl_item();
  if (easycl_at < easycl_n) {
<% } %>
    const long i __attribute__((unused)) = easycl_at;
<% if (shape === 'cpu') { %>
    <%= user('saved params') %>
    { <%= user('copied params') %> do { <%= user('body') %>; } while (0); }
<% } else { %>
    do { <%= user('body') %>; } while (0);
<% } %>
  }
}
