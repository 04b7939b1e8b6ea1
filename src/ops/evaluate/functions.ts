/** The built-in functions and constants that an expression of `evaluate` can use. */

interface MathFunction {
  /** The number of arguments. */
  readonly arity: number;
  /**
   * The function to call for floating-point arguments, such as `fmin` for `min`, whose result for NaN is undefined in
   * OpenCL.
   */
  readonly forFloats: string;
  readonly takesIntegers: boolean;
  /**
   * Whether the function is a long routine, which a CPU's compiler does not vectorise unless it is called on vector
   * types.
   */
  readonly isSlow: boolean;
}

const TRIGONOMETRIC = ['sin', 'cos', 'tan'].flatMap((name) => [name, `a${name}`]);
const SLOW = [
  [...TRIGONOMETRIC.flatMap((name) => [name, `${name}h`, `${name}pi`]), ...'cbrt erf erfc lgamma tgamma'.split(' ')],
  'exp exp2 exp10 expm1 log log2 log10 log1p'.split(' '),
].flat();
/** The functions of one, two and three arguments. */
const BY_ARITY = [
  [...SLOW, ...'abs ceil degrees fabs floor isfinite isinf isnan radians rint round rsqrt sign sqrt trunc'.split(' ')],
  'atan2 copysign fdim fmax fmin fmod hypot max min pow powr remainder step'.split(' '),
  'clamp fma mix smoothstep'.split(' '),
];

export const FUNCTIONS = new Map<string, MathFunction>(
  BY_ARITY.flatMap((names, at) =>
    names.map((name) => [
      name,
      {
        arity: at + 1,
        forFloats: /^(abs|min|max)$/.test(name) ? `f${name}` : name,
        takesIntegers: /^(abs|min|max|clamp)$/.test(name),
        isSlow: SLOW.includes(name) || /^(atan2|hypot|powr?)$/.test(name),
      },
    ]),
  ),
);

export const CONSTANTS = new Map(Object.entries({ M_PI: Math.PI, M_E: Math.E, INFINITY: Infinity, NAN: NaN }));
