import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readKernel } from '../../support/frontEnd.js';

function traitsOf(source) {
  const { seesGroups, seesSize, parameters } = readKernel(source) ?? { seesGroups: 'unreadable' };
  const { alignment, mayWrite } = parameters?.[0] ?? { alignment: 128, mayWrite: true };
  return { noticesSplit: seesGroups ?? seesSize, alignment, mayWrite };
}

test.each([
  'int f() { return get_local_id(0); } kernel void k(global int *x) { x[get_global_id(0)] = 1; }',
  'kernel void other(local int *x) { barrier(1); } kernel void k(global int *x) { *x = get_work_dim(); }',
  '#define UNUSED(a, b) a##b\n#define B barrier(1)\nkernel void k() { /* B */ printf("barrier"); } // local',
  'int f(void);\n#ifdef A\nint f(void) { barrier(1); }\n#endif\nkernel void k() { int local_sum, get_num_items; }',
  '#define real float\ntypedef struct { real x; } P;\nreal f(real x) { barrier(1); }\nkernel void k(global P *p, real x) {}',
  '#define STEP(x) do { x++; } while (0)\nconstant int t[2] = {1, 2};\nkernel void k(int a) { STEP(a); _Pragma("unroll") for (;;); }',
])('may be split: %j', (source) => expect(traitsOf(source).noticesSplit).toBeUndefined());

test.each([
  'kernel void k() { get_global_size(0); }',
  'kernel void renamed_by_the_driver() {}',
  'kernel void k() { get_global_offset(0); }',
  'kernel void k(__local int *x) {}',
  'typedef local int *shared; kernel void k(shared x) {}',
  'kernel void k() { get_lo\\\ncal_id(0); }',
  'kernel void k() { /\\\n* */ get_num_groups(0); }',
  "kernel void k() { char c = '\"'; get_group_id(0); char d = '\"'; }",
  '#define OPEN {\n#define CLOSE }\nint f() OPEN barrier(1); CLOSE\nkernel void k() { f(); }',
  '#define END } int g() {\nint f() { END barrier(1); }\nkernel void k() { g(); }',
  '#if !A\nint f(int a) {\n#else\nint g() {\n#endif\nbarrier(1); }\nkernel void k() { f(1); }',
  'int\n#if !A\nf\n#else\ng\n#endif\n() { barrier(1); }\nkernel void k() { f(); }',
  '#define NAME k\nkernel void NAME() { barrier(1); }',
  '#define MAKE(name) kernel void name() { barrier(1); }\nMAKE(k)',
  'int (f)(void) { barrier(1); } kernel void k() { f(); }',
  'int f(a) int a; { barrier(1); } kernel void k() { f(1); }',
  'int f(uint) __asm__("_Z12get_local_idj"); kernel void k() { f(0); }',
  'int f() <% barrier(1); %> kernel void k() { f(); }',
  'kernel void k() { int\u00a0a = get_local_id(0); }',
])('must not be split: %j', (source) => expect(traitsOf(source).noticesSplit).toBeDefined());

test.each([
  ['kernel void k(global char *x) { *x = 1; }', 1],
  ['void f(global float16 *x) {} typedef double16 D; kernel void k(global float *x) { vload16(0, x); }', 4],
  ['kernel void k(global float3 *x) { x->y = 1; }', 16],
  ['struct A { struct B { float8 v; } b; }; kernel void k(global struct B *x) { x->v = 0; }', 32],
  ['#define V float16\ntypedef struct { V v; } S; kernel void k(global float *x) { ((global S *)x)->v = 0; }', 64],
  ['typedef float V __attribute__((ext_vector_type(16))); kernel void k(global V *x) { *x = 0; }', 64],
  ['kernel void k(global float *x) { *(global __typeof__(vload16(0, x)) *)x = 0; }', 64],
  ['void f(global void *p) { *(global int8 *)p = 0; } kernel void k(global char *x) { f(x + 32); }', 32],
  ['kernel void k(global char *x) { *(global int4 *)(size_t)x = 0; }', 16],
])('%j needs an alignment of %i', (source, alignment) => expect(traitsOf(source).alignment).toBe(alignment));

/** Each takes a statement, and gives a definition and a new statement that reaches the old one through it. */
const WRAPPERS = [
  (inner, id) => [`void f${id}(void) { ${inner} }`, `f${id}();`],
  (inner, id) => [`void f${id}(void);\nstatic __attribute__((noinline)) void g${id}(int a) { ${inner} }`, `g${id}(0);`],
  (inner, id) => [`#define M${id} ${inner}`, `M${id}`],
  (inner, id) => [`#define M${id}(a) do { ${inner} } \\\n while (a);`, `M${id}(0)`],
  (inner, id) => [`#define D${id}(name) void name(void) { ${inner} }\nD${id}(f${id})`, `f${id}();`],
  (inner, id) => [`#define D${id}(body) void f${id}(void) body\nD${id}({ ${inner} })`, `f${id}();`],
  (inner, id) => [`#define N${id} f${id}\nvoid N${id}(void) { ${inner} }`, `f${id}();`],
  (inner, id) => [`#define H${id} void f${id}(void)\nH${id} { ${inner} }`, `f${id}();`],
  (inner, id) => [`#define B${id} { ${inner} }\nvoid f${id}(void) B${id}`, `f${id}();`],
  (inner, id) => [`#define P${id}(a, b) a##b\nvoid f${id}(void) { ${inner} }`, `P${id}(f, ${id})();`],
  (inner, id) => [`#define P${id}(a, b) void a##b(void) { ${inner} }\nP${id}(f, ${id})`, `f${id}();`],
  (inner, id) => [`#if !X\n#define M${id} ${inner}\n#else\n#define M${id}\n#endif`, `M${id}`],
  (inner, id) => [`#if X\nvoid f${id}(int a) {\n#else\nvoid f${id}(long a) {\n#endif\n${inner} }`, `f${id}(0);`],
  (inner, id) => [`void f${id}(void) {\n#if 0\n} void g${id}(void) {\n#endif\n${inner} }`, `f${id}();`],
];
const NOISE = [
  '',
  '/* } " */',
  "// don't {",
  'constant char s[] = "}/*";',
  "#if 0\ndon't\n#endif",
  'struct S { int a; };',
  'void unused(void) {}',
  'enum { E };',
];

test('whatever a kernel reaches, by whatever way, is found', () => {
  const chain = fc.array(fc.tuple(fc.constantFrom(...WRAPPERS), fc.constantFrom(...NOISE)), { maxLength: 5 });
  fc.assert(
    fc.property(chain, (links) => {
      let [source, statement] = ['', 'barrier(1);'];
      links.forEach(([wrap, noise], id) => {
        const [definition, next] = wrap(statement, id);
        [source, statement] = [`${source}${definition}\n${noise}\n`, next];
      });
      expect(traitsOf(`${source}kernel void k(void) { ${statement} }`).noticesSplit).toBe('it uses barrier');
    }),
    { numRuns: 3000 },
  );
});
