import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readKernel } from '../../support/frontEnd.js';

const SAMPLE =
  `#define AT( p , i ) p [ ( i ) ] \n #define V( a , ... ) a ## 4 ( __VA_ARGS__ ) \n #if defined ( AT ) && 1 < 2 \n
typedef struct S { float4 v ; int a [ 2 ] ; union { int i ; float f ; } ; } S ; \n #endif \n enum E { A , B = 3 } ;
constant int T [ ] = { 1 , 2 } ; int f ( global int * p , int n ) { return n > 0 ? p [ n - 1 ] : sizeof ( S ) ; }
kernel void k ( global int * x , global S * s , global float * y , int n ) { int i = get_global_id ( 0 ) ;
if ( i >= n ) return ; for ( int j = 0 ; j < n ; j += 2 ) { AT ( x , i * n + j ) += f ( x + 1 , j ) ; if ( j == B ) break ; }
switch ( n ) { case A : s -> v . xy = ( float2 ) ( 1.0f , 2 ) ; default : s [ i ] . a [ 1 ] ++ ; }
do { n >>= 1 ; } while ( n ) ; vstore4 ( V ( vload , i , y ) , min ( i , T [ 1 ] ) % 3 , & y [ ( { n ; } ) ] ) ; }`.split(
    ' ',
  );
const ODD = `# ## __VA_OPT__ _Pragma \\ ' " /* // goto typeof __attribute__ aligned void ulong local bool / << - ~ 0x 1e999 18446744073709551615 constructor __proto__ atomic_add vload4 clamp`;
const word = fc.constantFrom(...new Set(SAMPLE), ...ODD.split(' '));
const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);

/** Reading must not throw, and what it gives must survive being stored. */
function expectSoundReading(source) {
  const reading = readKernel(source);
  for (const term of reading?.indexes?.terms ?? [])
    expect(JSON.parse(JSON.stringify(term)).includes(null), source).toBe(false);
  return reading;
}

test('mutated kernels never make the front end throw', () => {
  expect(readKernel(SAMPLE.join(' ')).indexes.accesses).not.toHaveLength(0);
  const edit = fc.tuple(fc.nat(SAMPLE.length), fc.nat(2), fc.array(word, { maxLength: 2 }));
  const mutant = fc.array(fc.noBias(edit), { minLength: 1, maxLength: 2 }).map((edits) => {
    const words = [...SAMPLE];
    for (const [at, count, added] of edits) words.splice(at, count, ...added);
    return words.join(' ');
  });
  fc.assert(
    fc.property(mutant, (source) => void expectSoundReading(source)),
    { numRuns },
  );
});

test('token soup never makes the front end throw', () => {
  const place = fc.constantFrom(
    '$',
    'kernel void k(global int *x, int n) { $; }',
    '#if $\n#endif',
    '#define M(a, ...) $\nM(1) M(,2)',
  );
  const soup = fc
    .tuple(place, fc.array(word, { maxLength: 12 }))
    .map(([around, words]) => around.replace('$', () => words.join(' ')));
  fc.assert(
    fc.property(soup, (source) => void expectSoundReading(source)),
    { numRuns },
  );
});

const times = (count, line) => Array.from({ length: count }, (_, index) => line(index, index + 1)).join('\n');
const kernel = (body, more = '') => `\nkernel void k(global int *x, int n${more}) { x[0] = 1; ${body} }`;
const HOSTILE = {
  'a macro bomb': () => times(60, (a, b) => `#define M${a} M${b} M${b}`) + kernel('M0'),
  'a bomb of pastes': () => `#define C(a) a##a\n#define D(a) C(a)${kernel(`${'D('.repeat(60)}a${')'.repeat(60)};`)}`,
  'deep brackets': (n) => kernel(`${'('.repeat(n)}1${')'.repeat(n)}; ${'{'.repeat(n)}${'}'.repeat(n)}`),
  'a long sum': (n) => kernel(`x[${'n + '.repeat(n)}1] = 1;`),
  'a long else-if': (n) => kernel(`${times(n, (a) => `if (n == ${a}) x[${a}] = 1; else`)};`),
  'many comments on a line': (n) => kernel('n++; /**/ '.repeat(n)),
  'a chain of pointers': (n) => kernel(`global int *p0 = x; ${times(n, (a, b) => `global int *p${b} = p${a};`)}`),
  'a chain of typedefs': (n) => `typedef int T0; ${times(n, (a, b) => `typedef T${a} T${b};`)}${kernel('')}`,
  'structs that double': () =>
    `typedef union { char c; } T0; ${times(45, (a, b) => `typedef struct { T${a} a, b; } T${b};`)}${kernel('', ', global T45 *t')}`,
  'a wide struct': (n) =>
    `struct S { ${times(n, (a) => `int m${a};`)} };${kernel(
      times(n, (a) => `s->m${a} = 1;`),
      ', global struct S *s',
    )}`,
  'calls that double': (n) =>
    `void f0(global int *p) { *p = 1; } ${times(n, (a, b) => `void f${b}(global int *p) { f${a}(p); f${a}(p + 1); }`)}${kernel(`f${n}(x);`)}`,
  'nested loops': () => kernel(`${times(60, (a) => `for (int i${a} = 0; i${a} < n; i${a}++)`)} x[n++] = 1;`),
  'many kernels with one helper': (n) =>
    `void f(global int *p) { *p = 1; } ${times(n, (a) => `kernel void k${a}(global int *x) { f(x); }`)}${kernel('')}`,
  'many overloads': (n) =>
    times(
      n,
      (a) =>
        `struct S${a} { int a; }; __attribute__((overloadable)) void f(struct S${a} s) {} void g${a}(struct S${a} s) { f(s); }`,
    ) + kernel(''),
  'many names for a wide struct': (n) =>
    `typedef struct { ${times(n, (a) => `int m${a};`)} } ${times(n, (a) => `T${a},`)} Z;${kernel('')}`,
  'arrays of arrays': (n) => `typedef int T0; ${times(n, (a, b) => `typedef const T${a} T${b}[1];`)}${kernel('')}`,
  'many unreadable declarations': (n) => times(n, (a) => `long long v${a};`) + kernel(''),
};

test.each(Object.keys(HOSTILE))('reading ends, and misses no write, on %s', (name) => {
  const reading = expectSoundReading(HOSTILE[name](2000));
  expect(reading?.parameters?.[0].mayWrite).not.toBe(false);
});
