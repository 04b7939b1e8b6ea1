import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectedLayouts, layoutAssertions } from '../../../src/source/analysis/probe';
import { DriverMacros } from '../../../src/source/preprocess/DriverMacros';
import { preprocess } from '../../../src/source/preprocess/preprocess';
import { parseUnit } from '../../../src/source/syntax/parseUnit';
import { attempt } from '../../../src/source/text/Unreadable';

const WORDS = `
  typedef struct __attribute__ ( ( aligned ( 16 ) ) ) S { char c [ 2 << 1 ] ; float4 v ; union { int i ; } ; } S ;
  enum E { A = 1 / 1 , B = sizeof ( S ) % 3 } ; constant int table [ ] = { [ 0 ] = 'a' , 0x2u } ;
  float f ( float x ) { return x > 0 ? - x : ( float ) 1.5e3f ; }
  kernel void k ( global S * s , enum E e , read_only image2d_t image ) { local int t [ 4 ] ; __typeof__ ( e ) g = e ;
    for ( int i = 0 ; i < B ; i ++ ) { s [ i ] . v . xy = ( float2 ) ( f ( 1 ) , s -> i ) ; if ( ! i ) continue ; else break ; }
    switch ( e ) { case A : default : ; } do * & t [ 0 ] += vload4 ( 0 , t ) . s0 + convert_int ( "" [ 0 ] ) ; while ( 0 ) ; }`
  .trim()
  .split(/\s+/);

function assertionsOf(words) {
  const parse = () => parseUnit(preprocess(words.join(' '), new DriverMacros()), 8);
  return attempt(() => layoutAssertions(expectedLayouts(parse())));
}

// The parser runs before the compiler, and an exception of its own would hide the compiler's message.
test('source with mistakes is parsed or found unreadable', () => {
  expect(assertionsOf(WORDS)).toContain('sizeof(S) == 48');
  const edit = fc.tuple(fc.nat(WORDS.length), fc.nat(2), fc.array(fc.constantFrom(...WORDS), { maxLength: 2 }));
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
      const words = edits.reduce((all, [at, removed, added]) => all.toSpliced(at, removed, ...added), WORDS);
      expect(() => assertionsOf(words)).not.toThrow();
    }),
    { numRuns: 300 },
  );
});
