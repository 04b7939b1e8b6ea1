import fc from 'fast-check';
import { expect, test } from 'vitest';
import { clangTokens } from '../../../scripts/corpus/clang.js';
import { DriverMacros } from '../../../src/source/preprocess/DriverMacros';
import { preprocess } from '../../../src/source/preprocess/preprocess';
import { Unreadable } from '../../../src/source/text/Unreadable';

const tokensOf = (source) => preprocess(source, new DriverMacros()).tokens.map(({ text }) => text);
const PRELUDE =
  '#define S(...) #__VA_ARGS__\n#define XS(...) S(__VA_ARGS__)\n#define C(a, b) a##b\n#define XC(a, b) C(a, b)\n';

test.each([
  String.raw`S( a  +b "q\n" '\'' ) S() S(a/**/b) XS(C(1, e)+ C(,) x)`,
  'C(a, b) C(, b) C(a, ) C(,) C(<, <=) C(1, .5f) C(a b, c d) C(X, S)(1)',
  '#define T(a, b, c) a ## b ## c\nT(1,,3) T(,,) T(,2,) T(,,3)',
  '#define H # ## #\nXS(a H b)',
  '#define V(a, ...) f(a, ## __VA_ARGS__)\nV(1) V(1, 2, (3, 4)) V(1,)',
  '#define V(...) f(0, ## __VA_ARGS__)\nV(1) V()',
  '#define V(rest...) f(rest)\nV() V(1, 2)',
  '#define E\n#define V(a, ...) a __VA_OPT__([ a) ]\nV(1) V(1, 2) V(1, E)',
  '#define a a b\n#define b a\na b XS(a)',
  '#define f(x) x * g\n#define g(x) f(x)\nf(2)(9) f(f)(1) f\n(3) f + 1',
  '#define I(x) x\n#define L I(\nL 1) I(I)(2) I(I(I))(3)',
  '#define E\n#define D(m) m E\n#define I(x) x\n#define N() 1\nD(N)() I(D(N)())',
  '#define I(x) x\nI(\n#if 1\na\n#else\nb\n#endif\n)',
  '#define A 1\nA\n#undef A\nA\n#define A (2)\nA',
  '#if -1 < 0u\na\n#elif 0 && 1 / 0\nb\n#elif (2 || 1 / 0) == 1\nc\n#else\nd\n#endif',
  "#if 'a' == 97 && 0xffffffff > -1 && 010 == 8 && (1 ? -1 : 0u) > 0 && -7 / 2 == -3\na\n#endif\nz",
  '#define D defined(S)\n#if D && defined C && !defined(U) && U == 0 && defined __LINE__\na\n#endif\nz',
  "#if 0\nit's\n#if 1 +\n#else\nb\n#endif\n#else\nc\n#endif",
  '__LINE__\n#line 40 "x.cl"\n__LINE__ __FILE__\n\\\n\n#define N 7\n#line N\n__LINE__',
  '#define L __LINE__\nXC(a, L) XC(v, __COUNTER__) XC(v, __COUNTER__)',
  '%:define P(a, b) a %:%: b %:a\nP(x, y) <% <: :> %>',
  'a // b \\\nc\nd /* e\n*/ f "/*" g',
  '#warning see a/*.cl\na /* b */\n#warning /* c */ d /* e\nf // */',
  `${' '.repeat(100)}/**/ # /**/ warning \\\n a/*\nb /**/`,
  '#pragma unroll\na _Pragma("unroll") b\n#\nc',
])("the tokens are clang's: %j", (source) => {
  expect(tokensOf(PRELUDE + source)).toEqual(clangTokens(PRELUDE + source));
});

test.each([
  'XC(f, __OPENCL_C_VERSION__)',
  '#if 0\n#error a/*\n#else\nb */\n#endif',
  '_Pragma(L"push_macro(\\"S\\")")',
  'C(+, -)',
  'C(1)',
  '#endif',
])('what only the compiler can tell is unreadable: %j', (source) => {
  expect(() => tokensOf(PRELUDE + source)).toThrow(Unreadable);
});

test('a condition that depends on the width of integers is put to the compiler', () => {
  const macros = new DriverMacros();
  preprocess('#if ~0u == 0xffffffffffffffff\n#endif', macros);
  expect(macros.questions()).toContain('0xffffffffffffffff');
});

/** Runs clang once over all the programs. Spaces inside strings are not compared: they vary around an empty macro. */
function expectClangsTokens(programs) {
  const joined = (tokens) => tokens.map((text) => text.replaceAll(' ', '')).join(' ');
  const theirs = joined(clangTokens(programs.join('\nNEXT\n'))).split('NEXT');
  programs.forEach((program, index) => expect(joined(tokensOf(program)), program).toBe(theirs[index].trim()));
}

test('generated macros expand as in clang', () => {
  const phrase = (...words) =>
    fc.letrec((tie) => ({
      list: fc.array(tie('item'), { maxLength: 3 }).map((items) => items.join(' ')),
      item: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom('A', 'B', 'F', 'G', 'V', 'x', '1', '+', ...words),
        fc.tuple(fc.constantFrom('F', 'G', 'V', 'A', ''), tie('list')).map(([name, list]) => `${name}(${list})`),
      ),
    })).list;
  const parts = fc.tuple(
    phrase(),
    phrase(),
    phrase('p', 'p', 'x ## x', 'A ## B'),
    phrase('p', 'p', '#p'),
    phrase('__VA_ARGS__', '__VA_OPT__(x)'),
    phrase('F(A)', 'G(B)', 'V(F)'),
  );
  const heads = ['A', 'B', 'F(p)', 'G(p)', 'V(...)'];
  const define = (bodies) => heads.map((head, at) => `#undef ${head[0]}\n#define ${head} ${bodies[at]}\n`).join('');
  expectClangsTokens(fc.sample(parts, 600).map((bodies) => `${define(bodies)}${bodies[5]} ;`));
});

test('generated conditions hold as in clang', () => {
  const operator = fc.constantFrom(...'+ - * & | ^ < > <= >= == != && ||'.split(' '));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('0', '1', '7u', '-3', '0xffffffff', '2147483648', '0x8000000000000000', "'a'", 'U', 'defined U'),
      fc.tuple(tie('value'), operator, tie('value')).map((parts) => parts.join(' ')),
      fc
        .tuple(fc.constantFrom('', '-', '~', '!'), tie('value'), fc.constantFrom('', '/ 3', '% 5u', '>> 2', '<< 3u'))
        .map(([sign, inner, rest]) => `(${sign}(${inner}) ${rest})`),
      fc.tuple(tie('value'), tie('value'), tie('value')).map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
    ),
  }));
  expectClangsTokens(fc.sample(value, 600).map((condition) => `#if ${condition}\nyes\n#else\nno\n#endif`));
});
