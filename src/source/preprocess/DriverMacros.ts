// Answers `#if` conditions on macros that the driver may predefine, such as `cl_khr_fp64`.
//
// Only the compiler knows those macros, and a separate compile to ask it would be slow. So the preprocessor guesses
// each condition, and the real build checks the guesses: `questions()` goes before the source, and adds an empty kernel
// for each wrong guess. `learn()` then reads the answers from the names of the program's kernels. Correct guesses add
// no kernel and no compile.

/** Macros that nearly every driver defines. */
const STANDARD_MACRO =
  /^(M_(E|PI|PI_[24]|[12]_PI|2_SQRTPI|SQRT2|SQRT1_2|LN2|LN10|LOG2E|LOG10E)(_F)?|(FLT|DBL)_(MAX|MIN|EPSILON)|U?(CHAR|SHRT|INT|LONG)_(MAX|MIN)|MAXFLOAT|HUGE_VALF?|INFINITY|NAN|NULL|CLK_\w+|CL_VERSION_\d_\d|__(OPENCL_(C_)?VERSION|ENDIAN_LITTLE|IMAGE_SUPPORT|clang)__)$/;

/** The text of `questions()` defines this macro if any guess is wrong. */
export const WRONG_GUESS_MACRO = 'easycl_wrong_guess';

export class DriverMacros {
  /** The guess for each condition that the compiler has not answered yet. */
  private readonly guesses = new Map<string, boolean>();
  private readonly answers = new Map<string, boolean>();

  /**
   * `expected` has the macros that the driver probably defines, with their values. `salt` goes into the names of the
   * answer kernels, so that they differ between translation units that are linked together.
   */
  constructor(
    private readonly expected: ReadonlyMap<string, bigint> = new Map(),
    private readonly salt = '',
  ) {}

  /** Whether no guess is waiting for the compiler's answer. */
  get isSettled(): boolean {
    return this.guesses.size === 0;
  }

  defines(name: string): boolean {
    return this.holds(`defined(${name})`, this.expected.has(name) || STANDARD_MACRO.test(name));
  }

  likelyValue(name: string): bigint {
    const [, major, minor] = /^CL_VERSION_(\d)_(\d)$/.exec(name) ?? [];
    return this.expected.get(name) ?? BigInt(major ? `${major}${minor}0` : 1);
  }

  /**
   * The compiler's answer for an `#if` expression, if known. Otherwise returns `guess`, and records it for checking.
   */
  holds(condition: string, guess: boolean): boolean {
    const known = this.answers.get(condition) ?? this.guesses.get(condition);
    if (known === undefined) this.guesses.set(condition, guess);
    return known ?? guess;
  }

  /** The text to put before the source, so that the compiler checks the guesses. */
  questions(): string {
    const lines = [...this.guesses].map(([condition, guess], index) => {
      // A compiler that lacks `__has_builtin` cannot parse `__has_builtin(x)` at all, so test for it first.
      const needed = /^(\w+)\(/.exec(condition)?.[1] ?? 'defined';
      const ifWrong = `#define ${WRONG_GUESS_MACRO}\n__kernel void ${this.kernelName(index)}(void) {}\n`;
      const question = `#if ${guess ? '!' : ''}(${condition})\n${ifWrong}#endif\n`;
      return needed === 'defined' ? question : `#ifdef ${needed}\n${question}#endif\n`;
    });
    return lines.join('');
  }

  /**
   * Records the answers, from the kernel names of a program built with `questions()`. Returns whether every guess was
   * right.
   */
  learn(kernelNames: readonly string[]): boolean {
    const built = new Set(kernelNames);
    let allRight = true;
    [...this.guesses].forEach(([condition, guess], index) => {
      const isWrong = built.has(this.kernelName(index));
      this.answers.set(condition, isWrong ? !guess : guess);
      if (isWrong) allRight = false;
    });
    this.guesses.clear();
    return allRight;
  }

  /** Forgets the guesses that have not been asked, for when the compiler cannot answer them. */
  dropGuesses(): void {
    this.guesses.clear();
  }

  static isAnswerKernel(kernelName: string): boolean {
    return kernelName.startsWith('easycl_answer_');
  }

  private kernelName(index: number): string {
    return `easycl_answer_${this.salt}_${index}`;
  }
}
