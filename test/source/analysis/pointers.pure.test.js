import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clang } from '../../../scripts/corpus/clang.js';
import { readKernel } from '../../support/frontEnd.js';

const HELPERS = `typedef global float *P;
typedef struct { P p; } Box;
typedef struct { float a[2]; } Pair;
typedef union { P p; ulong bits; private float *other; } Pun;
P same(P p) { return p; }
P second(P a, P b) { return b; }
P unbox(Box b) { return b.p; }
void give(P *to, P p) { *to = p; }
ulong bitsOf(P p) { return (ulong)p; }
float get(P p) { return *p; }
void set(P p) { *p = 1; }
__attribute__((overloadable)) P over(P p) { return p; }
__attribute__((overloadable)) int over(int n) { return n; }
`;
const kernel = (body, name = 'k') => `kernel void ${name}(P x, P y, P untouched, int n) { ${body} }\n`;

function usesOf(body, before = '') {
  const { parameters } = readKernel(HELPERS + before + kernel(body));
  return parameters.slice(0, 3).map(({ mayRead, mayWrite }) => (mayRead ? 'r' : '') + (mayWrite ? 'w' : ''));
}

const EXACT = [
  ['*y = get(x);', 'r'],
  ['set(second(x, y));', ''],
  ['x[n]++; *y = 1;', 'rw'],
  ['n[x] = *y = 1;', 'w'],
  ['*y = sizeof(*x = 1) + (x == y) + !x;', ''],
  ['vstore4(vload4(0, x), 0, y);', 'r'],
  ['vstore_half_rte(vload_half(0, (global half *)x), 0, (global half *)y);', 'r'],
  ['*y = atomic_inc((global int *)x);', 'rw'],
  ['*y = fract(1.5f, x);', 'w'],
  ['sincos(*x, y);', 'r'],
  ['remquo(*x, 2.0f, (global int *)y);', 'r'],
  ['local float t[1]; async_work_group_copy(t, x, 1, 0); async_work_group_copy(y, t, 1, 0);', 'r'],
  ['((global float4 *)y)->lo.x = ((global Pair *)x)->a[1];', 'r'],
  ['(*(global float4 *)x)[n] = *y = 1;', 'w'],
  ['P p = y; again: *p = 1; p = x; if (n--) goto again;', 'w'],
  ['{ P x = y; *x = 1; }', ''],
  ['Box b = { x }; *y = *b.p;', 'r'],
  ['int extension = *x; *y = extension;', 'r'],
];

test.each(EXACT)('%s uses x as "%s", and only writes y', (body, use) => expect(usesOf(body)).toEqual([use, 'w', '']));

/** Each makes the pointer `$to` from `$from`. */
const WAYS = [
  'P $to = $from + 1;',
  'P $to = &$from[n];',
  'P $to = { $from };',
  'P $to = { $from, 0 };',
  'P $to; $to = $from; $to++;',
  'P $to = (n, $from);',
  'P $to = n ? $from : 0;',
  'P $to = *(n ? (void *)0 : (global float (*)[2])$from);',
  'P $to = ({ n++; $from; });',
  'P $to = ({ $from;; });',
  'P $to = same($from);',
  'P $to = over($from) + 1;',
  'P $to = (P)(global void *)$from;',
  'P $to = ((global Pair *)$from)->a;',
  'P $to = (P)((ulong)$from + 4);',
  'P $to = (P)bitsOf($from);',
  'P $to = (P)((global char *)0 + (ulong)$from);',
  'P $to = (P)((global char *)$from - (global char *)0);',
  'P $to = (P)((ulong2)((ulong)$from, 0)).x;',
  'P $to; give(&$to, $from);',
  'P $to = *&$from;',
  'P $to = unbox((Box){ .p = $from });',
  'P $to = (P[]){ $from }[0];',
  'Box a$to, b$to; a$to.p = $from; b$to = a$to; P $to = b$to.p;',
  'Pun u$to = { $from }; P $to = (P)u$to.bits;',
  '__typeof__($from) $to = $from;',
];
const WRITES = [
  '*$p = 1;',
  'set($p);',
  '$p[n] += 1;',
  'vstore2((float2)(1), 0, $p);',
  'modf(1.5f, $p);',
  'atomic_xchg($p, 1.0f);',
  'Pun last = { $p }; *last.other = 1;',
];

function chain(ways, ending) {
  const steps = ways.map((way, at) => way.replaceAll('$from', `p${at}`).replaceAll('$to', `p${at + 1}`));
  return `P p0 = x; ${steps.join(' ')} ${ending.replaceAll('$p', `p${ways.length}`)}`;
}

test.each(WAYS)('every write is seen, and a read is no write, after %s', (way) => {
  for (const write of WRITES) expect(usesOf(chain([way], write))[0], write).toContain('w');
  expect(usesOf(chain([way], '*y = *$p;'))).toEqual(['r', 'w', '']);
});

test('a write is seen at the end of any chain, and only for its own pointer', () => {
  const ways = fc.array(fc.constantFrom(...WAYS), { maxLength: 6 });
  fc.assert(
    fc.property(ways, fc.constantFrom(...WRITES), (each, write) => {
      expect(usesOf(chain(each, write))).toEqual([expect.stringContaining('w'), '', '']);
    }),
    { numRuns: 200 },
  );
});

test('those cases are valid OpenCL C', () => {
  const bodies = [...EXACT.map(([body]) => body), ...WRITES.map((write) => chain(WAYS, write))];
  const source = HELPERS + bodies.map((body, index) => kernel(body, `k${index}`)).join('');
  expect(() => clang(source, '-fsyntax-only')).not.toThrow();
});

test.each([
  ['', '__builtin_memset(x, 0, 4);'],
  ['', '__asm__("" : : "r"(x));'],
  ['', '_Generic(n, int: set)(x);'],
  ['void elsewhere(ulong);', 'elsewhere((ulong)x);'],
  ['void old(p) P p; { *p = 1; }', 'old(x);'],
  ['_Noreturn void (odd)(Box b) { *b.p = 1; }', 'odd((Box){ x });'],
  ['__attribute__((overloadable)) void intel_sub_group_block_write(int a) {}', 'intel_sub_group_block_write(x, 1);'],
])('code that cannot be followed may write: %s %s', (before, body) => expect(usesOf(body, before)[0]).toBe('rw'));

test.each([
  'void f(int *p) { barrier(1); } kernel void k() { int a __attribute__((cleanup(f))); }',
  'kernel void k() { _Generic(0, int: get_local_id)(0); }',
  '_Noreturn void (f)(void) { barrier(1); } kernel void k() { f(); }',
  '_Noreturn void (f(void)) { barrier(1); } kernel void k() { f(); }',
  'typedef int (^B)(void); B a = ^{ return get_group_id(0); }; int (^b)(void) = a; kernel void k() { b(); }',
  'typedef local int A, *B; kernel void k(B b) {}',
  '__attribute__((__reqd_work_group_size__(4, 1, 1))) kernel void k() {}',
])('a kernel that can tell its groups is known to: %s', (source) =>
  expect(readKernel(source).seesGroups).toBeDefined(),
);
