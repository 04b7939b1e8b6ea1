/** The built-in functions and constants that an expression of `evaluate` can use. */

interface MathFunction {
  readonly count: number;
  /** Its name for floating-point arguments. OpenCL leaves `min` and `max` of a NaN undefined. */
  readonly forFloats: string;
  readonly takesIntegers: boolean;
  /** Whether it is a long routine, which a CPU's compiler vectorises only if it is given vectors. */
  readonly isSlow: boolean;
}

const TRIGONOMETRIC = ['sin', 'cos', 'tan'].flatMap((name) => [name, `a${name}`]);
const SLOW = [
  [...TRIGONOMETRIC.flatMap((name) => [name, `${name}h`, `${name}pi`]), ...'cbrt erf erfc lgamma tgamma'.split(' ')],
  'exp exp2 exp10 expm1 log log2 log10 log1p'.split(' '),
].flat();
const BY_COUNT = [
  [...SLOW, ...'abs ceil degrees fabs floor isfinite isinf isnan radians rint round rsqrt sign sqrt trunc'.split(' ')],
  'atan2 copysign fdim fmax fmin fmod hypot max min pow powr remainder step'.split(' '),
  'clamp fma mix smoothstep'.split(' '),
];

export const FUNCTIONS = new Map<string, MathFunction>(
  BY_COUNT.flatMap((names, at) =>
    names.map((name) => [
      name,
      {
        count: at + 1,
        forFloats: /^(abs|min|max)$/.test(name) ? `f${name}` : name,
        takesIntegers: /^(abs|min|max|clamp)$/.test(name),
        isSlow: SLOW.includes(name) || /^(atan2|hypot|powr?)$/.test(name),
      },
    ]),
  ),
);

export const CONSTANTS = new Map(Object.entries({ M_PI: Math.PI, M_E: Math.E, INFINITY: Infinity, NAN: NaN }));
