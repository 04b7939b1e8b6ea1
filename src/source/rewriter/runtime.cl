// What a checked kernel calls. The rewriter defines EASYCL_KNOWN, EASYCL_RECORDS and the special array numbers.

// Where there are generic pointers, a `local` or private array has another address when seen through one.
#if __OPENCL_C_VERSION__ == 200 || defined(__opencl_c_generic_address_space)
// PoCL claims them under -cl-std=CL2.0 but has none, so the type of a plain pointer decides.
#define EASYCL_IF_GENERIC(yes, no) _Generic((char *)0, private char *: no, default: yes)
#define EASYCL_ADDRESS(pointer) ((ulong)(size_t)(__typeof__(EASYCL_IF_GENERIC((const volatile void *)0, (pointer) + 0)))(pointer))
#else
#define EASYCL_IF_GENERIC(yes, no) no
#define EASYCL_ADDRESS(pointer) ((ulong)(size_t)(pointer))
#endif
#define EASYCL_CONSTANT_ADDRESS(pointer) ((ulong)(size_t)(pointer))
#define EASYCL_FUNCTION static inline __attribute__((always_inline))

// An array's bounds are a ulong2. x is its address. y has its size in bytes, then 2 bits for its address space, and 14 for its number.
#define EASYCL_BOUNDS(address, bytes, tag) ((ulong2)((address), (ulong)(bytes) << 16 | (tag)))
#define EASYCL_SIZE(bounds) ((bounds).y >> 16)
#define EASYCL_SPACE(bounds) ((bounds).y & 0xc000)
// A generic pointer has the space of a private one, and may lead to any array that is not constant.
#define EASYCL_IS_IN(bounds, space) (EASYCL_SPACE(bounds) == (space) || EASYCL_IF_GENERIC((space) == 0 && EASYCL_SPACE(bounds) != 0xc000, 0))
#define EASYCL_NUMBER(bounds) ((bounds).y & 0x3fff)

// One work-item's state. It stays in registers, and reaches global memory only at the kernel's end, after a bad access.
typedef struct {
  // Mesa's compiler loses values in structs with padding, and keeps this struct in memory if its first field is used.
  ulong unused;
  ulong site;      // The first bad access, counted from 1; or 0.
  ulong array;
  ulong offset;
  ulong2 returned; // The bounds of the pointer that a function has just returned.
#if EASYCL_KNOWN
  ulong2 known[EASYCL_KNOWN]; // By number, the arrays that a pointer in memory may have come from.
#endif
} easycl__state;

EASYCL_FUNCTION void easycl__begin(private easycl__state *state) {
  state->returned = (ulong2)(0, EASYCL_NO_ARRAY);
  state->site = state->array = state->offset = 0;
#if EASYCL_KNOWN
  for (int at = 0; at < EASYCL_KNOWN; at++) state->known[at] = (ulong2)(0, 0);
#endif
}

#if EASYCL_KNOWN
// For a pointer that goes into memory or an integer. An array that overlaps this one belonged to a function that has returned.
EASYCL_FUNCTION void easycl__remember(private easycl__state *state, ulong2 bounds) {
  if (EASYCL_NUMBER(bounds) >= EASYCL_KNOWN) return;
  for (int at = 0; at < EASYCL_KNOWN && EASYCL_SPACE(bounds) == 0; at++) {
    ulong2 other = state->known[at];
    if (EASYCL_SPACE(other) == 0 && other.x < bounds.x + EASYCL_SIZE(bounds) && bounds.x < other.x + EASYCL_SIZE(other))
      state->known[at] = (ulong2)(0, 0);
  }
  state->known[EASYCL_NUMBER(bounds)] = bounds;
}

// The bounds of a pointer that came from memory or an integer. If it is in no array, or in or at the end of several, they say
// to look at each access instead.
EASYCL_FUNCTION ulong2 easycl__find(private easycl__state *state, ulong address, ulong space) {
  ulong2 found = (ulong2)(0, 0);
  int count = 0;
  for (int at = 0; at < EASYCL_KNOWN; at++) {
    ulong2 each = state->known[at];
    if (EASYCL_SIZE(each) == 0 || !EASYCL_IS_IN(each, space) || address - each.x > EASYCL_SIZE(each)) continue;
    found = each;
    count++;
  }
  return count == 1 ? found : (ulong2)(0, space | EASYCL_ANY_ARRAY);
}
#else
#define easycl__remember(state, bounds)
#endif

EASYCL_FUNCTION int easycl__fits(ulong2 bounds, ulong address, ulong bytes) {
  return address - bounds.x < sub_sat(EASYCL_SIZE(bounds) + 1, bytes);
}

// On a CPU a branch that is never taken costs about half as much as selects do, and neither form gets vectorised.
EASYCL_FUNCTION int easycl__note(private easycl__state *state, int is_good, ulong site, ulong array, ulong offset) {
  if (__builtin_expect(is_good, 1)) return 1;
  if (state->site == 0) {
    state->site = site;
    state->array = array;
    state->offset = offset;
  }
  return 0;
}

// Whether an access of `bytes` at `address` may go ahead.
EASYCL_FUNCTION int easycl__check(private easycl__state *state, ulong site, ulong2 bounds, ulong address, ulong bytes) {
  int is_good = easycl__fits(bounds, address, bytes);
#if EASYCL_KNOWN
  for (int at = 0; at < EASYCL_KNOWN && EASYCL_NUMBER(bounds) == EASYCL_ANY_ARRAY; at++)
    is_good |= EASYCL_IS_IN(state->known[at], EASYCL_SPACE(bounds)) && easycl__fits(state->known[at], address, bytes);
#endif
  return easycl__note(state, is_good, site, bounds.y, address - bounds.x);
}

// The same for a pointer that a cast may have left misaligned, which crashes a CPU's vector loads. The alignment goes into the
// high half of the site. Only the offset counts, so that the compiler can drop the check where there is no cast.
EASYCL_FUNCTION int easycl__check_alignment(private easycl__state *state, ulong site, ulong2 bounds, ulong address, ulong alignment) {
  return easycl__note(state, ((address - bounds.x) & (alignment - 1)) == 0, alignment << 32 | site, bounds.y, address - bounds.x);
}

// The same for a pixel. Its z takes the place of the array's size.
EASYCL_FUNCTION int easycl__check_pixel(private easycl__state *state, ulong site, int4 at, int4 extent) {
  int is_good = (uint)at.x < (uint)extent.x && (uint)at.y < (uint)extent.y && (uint)at.z < (uint)extent.z;
  return easycl__note(state, is_good, site, (ulong)(uint)at.z << 16 | EASYCL_IMAGE, (ulong)(uint)at.y << 32 | (uint)at.x);
}

// The report starts with two uints: the rank of the lowest work-item so far, and the count of records. A work-item adds a
// record only if it is lower than all before it, so few do.
EASYCL_FUNCTION void easycl__end(private easycl__state *state, global ulong *report) {
  if (state->site == 0) return;
  ulong item = get_global_id(0) + get_global_size(0) * (get_global_id(1) + get_global_size(1) * get_global_id(2));
  uint rank = item < 0xffffffff ? ~(uint)item : 1;
  if (atomic_max((volatile global uint *)report, rank) >= rank) return;
  uint place = atomic_inc((volatile global uint *)report + 1);
  if (place >= EASYCL_RECORDS) return;
  global ulong *record = report + 1 + 6 * place;
  record[0] = state->site;
  record[1] = state->array;
  record[2] = state->offset;
  record[3] = get_global_id(0);
  record[4] = get_global_id(1);
  record[5] = get_global_id(2);
}
