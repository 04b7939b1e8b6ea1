// What the templates of reduction() and scan() share: the user's type, operation and identity.
<%= user('preamble') %>
typedef <%= user('type') %> easycl_t;

easycl_t easycl_combine(easycl_t a, easycl_t b) { return <%= user('combine') %>; }
easycl_t easycl_identity(void) { return <%= user('identity') %>; }
