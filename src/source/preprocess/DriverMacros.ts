/**
 * Only the compiler knows which macros its driver defines. So each condition on one is first guessed, and then put to the
 * compiler in the build itself: a wrong guess adds an empty kernel, whose name tells which. A right one costs nothing.
 */

const STANDARD =
  /^(M_(E|PI|PI_[24]|[12]_PI|2_SQRTPI|SQRT2|SQRT1_2|LN2|LN10|LOG2E|LOG10E)(_F)?|(FLT|DBL)_(MAX|MIN|EPSILON)|U?(CHAR|SHRT|INT|LONG)_(MAX|MIN)|MAXFLOAT|HUGE_VALF?|INFINITY|NAN|NULL|CLK_\w+|CL_VERSION_\d_\d|__(OPENCL_(C_)?VERSION|ENDIAN_LITTLE|IMAGE_SUPPORT|clang)__)$/;

/** Defined by the questions if any guess is wrong. */
export const WRONG_GUESS_MACRO = 'easycl_wrong_guess';

export class DriverMacros {
  /** Conditions that were guessed and not yet asked, with the guess. */
  private readonly guesses = new Map<string, boolean>();
  private readonly answers = new Map<string, boolean>();

  /** `expected` has macros that the driver probably defines, with their values. `salt` sets one unit's kernels apart. */
  constructor(
    private readonly expected: ReadonlyMap<string, bigint> = new Map(),
    private readonly salt = '',
  ) {}

  get isSettled(): boolean {
    return this.guesses.size === 0;
  }

  defines(name: string): boolean {
    return this.holds(`defined(${name})`, this.expected.has(name) || STANDARD.test(name));
  }

  likelyValue(name: string): bigint {
    const [, major, minor] = /^CL_VERSION_(\d)_(\d)$/.exec(name) ?? [];
    return this.expected.get(name) ?? BigInt(major ? `${major}${minor}0` : 1);
  }

  /** `condition` is text for an `#if` at the top of the source. */
  holds(condition: string, guess: boolean): boolean {
    const known = this.answers.get(condition) ?? this.guesses.get(condition);
    if (known === undefined) this.guesses.set(condition, guess);
    return known ?? guess;
  }

  /** The text to put before the source. */
  questions(): string {
    const lines = [...this.guesses].map(([condition, guess], index) => {
      // A compiler without `__has_builtin` cannot even skip over a use of it.
      const needed = /^(\w+)\(/.exec(condition)?.[1] ?? 'defined';
      const ifWrong = `#define ${WRONG_GUESS_MACRO}\n__kernel void ${this.kernelName(index)}(void) {}\n`;
      const question = `#if ${guess ? '!' : ''}(${condition})\n${ifWrong}#endif\n`;
      return needed === 'defined' ? question : `#ifdef ${needed}\n${question}#endif\n`;
    });
    return lines.join('');
  }

  /** Takes the kernels of a program built with `questions()`, and says whether every guess was right. */
  learn(kernelNames: readonly string[]): boolean {
    const built = new Set(kernelNames);
    const wrong = [...this.guesses].filter(([condition, guess], index) => {
      const isWrong = built.has(this.kernelName(index));
      this.answers.set(condition, guess !== isWrong);
      return isWrong;
    });
    this.guesses.clear();
    return wrong.length === 0;
  }

  /** Forgets the guesses that have not been asked, for when the compiler cannot answer them. */
  dropGuesses(): void {
    this.guesses.clear();
  }

  static isAnswer(kernelName: string): boolean {
    return kernelName.startsWith('easycl_answer_');
  }

  private kernelName(index: number): string {
    return `easycl_answer_${this.salt}_${index}`;
  }
}
