// Unusual but legal OpenCL C. Each body runs in one work-item, on x and y of 8 ints each and a `k` from memory. It stays inside its
// arrays when k is 7, and leaves one when k is 8. A second entry goes before the kernel.

// The result is 0 unless the multiply and the add are fused.
const MULTIPLY_ADD =
  'global float *f = (global float *)y; f[0] = -1 - 0x1p-11f; f[1] = 1 + x[k] / 17 * 0x1p-12f; f[0] += f[1] * f[1];';

export const FORMS = {
  cases: [
    'switch (x[k] & 3) { case 0: y[1] = 1; case 1: y[0] = x[1]; case 2: { y[2] = 2; break; } default: y[3] = 3; }',
  ],
  duff: [
    'int j = 0; switch (k & 1) { case 0: do { y[0] += x[j++]; case 1: y[1] += x[j++]; } while (j <= k - 1); } y[2] = x[k];',
  ],
  jumps: [
    'int j = 0; global int *p = y; if (k) goto over; p = 0; over: p = x; again: y[0] += p[j]; if (++j <= k) goto again;',
  ],
  jumpSearch: ['int j = 0; again: if (x[j] < k + 10) { j++; goto again; } y[0] = j;'],
  doWhile: ['global int *p = x; do y[0] += *p; while (p++ < x + k);'],
  forever: ['int j = 0; for (;;) if (x[j++] == k + 10) break; y[0] = j;'],
  dataStep: ['for (int j = k; j < 9; j += x[j]) y[0]++;'],
  wrappedBound: ['ulong count = x[k] - x[k - 1]; for (ulong j = 0; j < count; j++) y[j & 7] += y[1] + 1;'],
  stepBack: ['for (int j = 0; j < 2; j++) if (x[k] == 0) j--; else y[j] = 1;'],
  commas: ['int j; y[0] = (j = k, y[1] = 2, x)[(y[2]++, j)];'],
  chained: ['y[1] = x[k] = y[2] = x[0] += 3;'],
  narrowed: ['y[0] = ((global char *)x)[4 * k] = 300; y[1] = (((global uchar *)x)[0] += 250);'],
  order: [
    'x[k] += bump(x + 7); y[take(y + 7)] += take(y + 7) + 5;',
    'int bump(global int *p) { return *p += 100; } int take(global int *p) { return (*p)++; }',
  ],
  nestedFields: [
    'y[0] = ((global Outer *)x)[k / 4 - 1].s[1].v.y; y[1] = ((global Outer *)x + k / 8)->s[0].v[1];',
    'typedef struct { struct { int2 v; int w; } s[2]; } Outer;',
  ],
  swizzles: [
    'global int4 *v = (global int4 *)x; v[k / 4].xz = v[0].wy; v[k / 4].hi.x++; v[0].s01 *= v[1].even; y[0] = v[1].lo.y;',
  ],
  lanes: ['int8 v = vload8(0, x); v[k] += 2; v[0] = v[k]; vstore8(v, 0, y);'],
  constantLanes: ['y[0] = LANES[k];', 'constant int8 LANES = (int8)(1, 2, 3, 4, 5, 6, 7, 8);'],
  literals: [
    'int4 v = (int4)(x[0], (int2)(x[k]), 1); Pair p = (Pair){ .b = x[1], .a = v.y }; y[0] = p.a + (Pair){ x[2], x[3] }.b;',
    'typedef struct { int a, b; } Pair;',
  ],
  structResult: [
    '((global Both *)y)[1] = both(x, k); y[0] = both(x, 1).b;',
    'typedef struct { int a, b; } Both; Both both(global int *p, int k) { Both r = { p[0], p[k] }; return r; }',
  ],
  viewResult: [
    'View v = view(x + 1); y[0] = v.p[k - 1] + *view(x).p; v.p++; y[1] = *v.p++;',
    'typedef struct { global int *p; } View; View view(global int *p) { View v; v.p = p; return v; }',
  ],
  structArgument: [
    'Eight e; for (int j = 0; j < 8; j++) e.v[j] = x[j]; y[0] = nth(e, k);',
    'typedef struct { int v[8]; } Eight; int nth(Eight e, int k) { return e.v[k]; }',
  ],
  qualifiers: [
    'volatile global int *const restrict p = x; const global volatile int *volatile q = p; p[k]++; y[0] = q[k];',
  ],
  halves: ['global half *h = (global half *)x; vstore_half_rte(3.0f, 0, &h[2 * k]); y[0] = vload_half(14, h);'],
  privateHalves: ['ushort t[8] = { 0 }; vstore_half(3.0f, k, (half *)t); y[0] = t[7];'],
  pointerToPointer: [
    'global int *p = y, *q = x; exchange(&p, &q); global int **r = &p; *q = (*r)[k];',
    'void exchange(global int **a, global int **b) { global int *t = *a; *a = *b; *b = t; }',
  ],
  cursor: [
    'global int *p = x; for (int j = 0; j <= k; j++) y[0] += pull(&p);',
    'int pull(global int **p) { return *(*p)++; }',
  ],
  pointerToArray: ['global int (*rows)[2] = (global int (*)[2])x; y[0] = rows[k / 2][1] + (*rows)[1] + **(rows + 1);'],
  wholeArray: ['int t[8] = { 1, 2, [7] = 5 }; int (*p)[8] = &t; y[0] = (*p)[k] + sizeof *p;'],
  arrayParameters: [
    'int t[2][4] = { { 1 }, { 2, 3, 4, 5 } }; y[0] = cell(t, k) + item(x, 2);',
    'int cell(int a[2][4], int k) { return a[k / 4][k % 4]; } int item(global const int a[], int k) { return a[k]; }',
  ],
  typedefs: ['Row t = { 0 }; Ints p = x; t[k] = p[1]; y[0] = t[7];', 'typedef int Row[8]; typedef global int *Ints;'],
  prototypes: [
    'y[0] = later(x, k) + none();',
    'int later(global int *, int); static int none(void); int first(global int *p) { return later(p, 0); } int later(global int *p, int k) { return p[k]; } static int none(void) { int t[2] = { 1, 2 }; return t[1]; }',
  ],
  callsKernel: [
    'inner(x, y, k);',
    'kernel __attribute__((vec_type_hint(int))) __attribute__((reqd_work_group_size(1, 1, 1))) void inner(global int *a, global int *b, int k) { if (k < 0) return; b[0] = a[k]; }',
  ],
  pure: ['y[0] = peek(x, k);', '__attribute__((noinline, pure)) int peek(global const int *p, int k) { return p[k]; }'],
  overloads: [
    'local int t[2]; t[1] = 4; y[0] = at(x, k) + at(t, 1);',
    'int __attribute__((overloadable)) at(global int *p, int k) { return p[k]; } int __attribute__((overloadable)) at(local int *p, int k) { return p[k]; }',
  ],
  unrolled: [
    '\n#pragma unroll 2\nfor (int j = 0; j <= k; j++) y[0] += x[j];\n_Pragma("unroll") for (int j = 0; j < 2; j++) y[j]++;',
  ],
  printing: ['if (k < 0) printf("%d %s %v2d\\n", x[k], "a" "b", vload2(0, x)); y[0] = x[k];'],
  booleans: ['bool t[8] = { false }; t[k] = x[0]; t[1] |= 2; t[2]++; y[0] = t[7] + t[1] + t[2] + (bool)x + !x;'],
  enums: [
    'global enum Mode *m = (global enum Mode *)x; m[k] = ON; m[0]++; y[0] = m[7] == ON;',
    'enum Mode { OFF, ON };',
  ],
  unions: [
    'union { int i[8]; float f[8]; } u; int a = k & 7, b = x[k] - 10 & 7; u.i[a] = 1; u.f[b] = 2; y[0] = u.i[a];',
  ],
  unionInMemory: [
    'global Pun *u = (global Pun *)x; int j = x[0] - 3; u->s[k] = 1; u->f[j] = 2; y[0] = u->s[k];',
    'typedef union { int s[8]; float f[8]; } Pun;',
  ],
  packed: [
    'y[0] = ((global Packed *)x)[k - 2].v;',
    'typedef struct __attribute__((packed)) { char c; int v; } Packed;',
  ],
  anonymous: [
    'y[0] = ((global Tagged *)x)[k / 2].u;',
    'typedef struct { int tag; union { uint u; float f; }; } Tagged;',
  ],
  strings: ['constant char *s = "abcdefg"; y[0] = s[k] + s[1] + "pq"[k & 1];'],
  ownConstant: ['constant int T[8] = { 1, 2, 3, 4, 5, 6, 7, 8 }; constant int *p = T; y[0] = p[k];'],
  statementValue: ['y[0] = ({ global int *p = x + 1; p; })[k - 1] + ({ int t = x[0]; t * 2; });'],
  differences: ['global int *end = x + 8; y[0] = end[k - (end - x)] + *(end - 1) + (&x[8] == end);'],
  shortCircuits: ['y[0] = (k < 0 && x[-1]) + (k > 0 || x[99]) + (k ? x[k] : x[-5]);'],
  nullable: ['global int *p = NULL; if (k == 7) p = x; y[0] = (k ? p : 0)[1];'],
  shadowed: [
    'int min = 1, mul_hi = 2, get_global_id = 3; local int t[8]; event_t e[1]; e[0] = async_work_group_strided_copy(t, x + min, k, min, 0); wait_group_events(1, e); y[0] = t[mul_hi] + get_global_id;',
  ],
  innerScope: ['int t[2] = { 1, 2 }; int *p = t; { int t[16] = { 0 }; global int *x = y; x[0] = p[k - 6] + t[k]; }'],
  barrierBound: [
    'local int t[1]; t[0] = 0; for (int j = x[k]; j < 20; j++) { barrier(CLK_LOCAL_MEM_FENCE); t[0]++; } y[0] = t[0];',
  ],
  unnamed: ['y[0] = second(y, x, k);', 'int second(global int *, global int *p, int k) { return p[k]; }'],
  linked: [
    'struct Node { struct Node *next; int v; } a = { 0, 1 }, b = { &a, x[k] }; for (struct Node *p = &b; p; p = p->next) y[0] += p->v;',
  ],
  mathResults: ['float t[8] = { 0 }; int q; y[0] = 8 * fract(2.5f, t + k) + t[7] + remquo(7.0f, 2.0f, &q); y[1] = q;'],
  unfused: [`{\n#pragma OPENCL FP_CONTRACT OFF\n${MULTIPLY_ADD} }`],
  fused: [MULTIPLY_ADD],
  unfusedBefore: [MULTIPLY_ADD, '#pragma OPENCL FP_CONTRACT OFF'],
  fusedAgain: [MULTIPLY_ADD, '#pragma OPENCL FP_CONTRACT ON'],
};

/** The same, with generic pointers. */
export const GENERIC_FORMS = {
  generic: [
    'local int t[2]; int own[2] = { 1, 2 }; t[1] = 3; y[0] = nth(x, k) + nth(t, 1) + nth(own, 1);',
    'int nth(const int *p, int k) { return p[k]; }',
  ],
  genericHeld: ['Held h = { x }; y[0] = h.p[k];', 'typedef struct { int *p; } Held;'],
  genericString: ['y[0] = "abcdefg"[k] + "pq"[k & 1];'],
  atomics: [
    'global atomic_int *a = (global atomic_int *)x; int old = 10; atomic_store(a + k, 4); y[0] = atomic_fetch_add_explicit(&a[k], 1, memory_order_relaxed); y[1] = atomic_compare_exchange_strong(a, &old, 3);',
  ],
};

/** Forms that run unchecked, and the reason. */
export const REFUSED = {
  temporary: [['y[0] = (int[]){ 1, 2 }[k & 1];'], 'indexes a value that is in no variable'],
  sharedPointer: [['global int *local p; p = x; y[0] = p[k];'], 'loads a pointer whose array cannot be told'],
  sharedStruct: [
    [
      'local Held shared; Held own = { x }; shared = own; own = shared; y[0] = own.p[k];',
      'typedef struct { global int *p; } Held;',
    ],
    'loads a pointer whose array cannot be told',
  ],
  kernelWithLocal: [
    ['tiled(y);', 'kernel void tiled(global int *y) { local int t[1]; t[0] = 1; y[0] = t[0]; }'],
    'calls the kernel tiled',
  ],
};

export const sourceOf = (name, [body, before = '']) =>
  `${before}\nkernel void test_${name}(global const int *in, global int *x, global int *y) { int k = in[0]; ${body} }\n`;
