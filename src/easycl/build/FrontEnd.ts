import type { Context } from '../../commands/Context';
import type { DeviceInfo } from '../../opencl/devices';
import { pause, type Steps } from '../../opencl/slowCalls';
import { expectedLayouts, layoutAssertions, type TypeLayouts } from '../../source/analysis/probe';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { type Omission, omitKernels } from '../../source/preprocess/omitKernels';
import { preprocess, type Preprocessed } from '../../source/preprocess/preprocess';
import { parseUnit } from '../../source/syntax/parseUnit';
import type { ParsedUnit } from '../../source/syntax/tree';
import { attempt, Unreadable } from '../../source/text/Unreadable';
import type { BuildError } from './BuildError';
import { type Addition, ENDING_NAME, OPENING_NAME, type TranslationUnit } from './TranslationUnit';

/**
 * The most extra compiles for finding out the driver's macros. Each answer can open an `#if` branch with new conditions
 * in it.
 */
const MAX_ROUNDS = 4;

/** The macros that this device's compiler probably defines. A wrong guess only costs extra compiles. */
function expectedMacros(device: DeviceInfo, flags: string): Map<string, bigint> {
  const version = BigInt(`${/(\d)\.(\d)/.exec(device.version)?.slice(1).join('') ?? 12}0`);
  const language = /-cl-std=CL(\d)\.(\d)/i.exec(flags)?.slice(1).join('');
  return new Map([
    ...device.extensions.map((name) => [name, 1n] as const),
    ['__OPENCL_VERSION__', version],
    ['__OPENCL_C_VERSION__', BigInt(`${language ?? 12}0`)],
    ...(flags.includes('-cl-fast-relaxed-math') ? [['__FAST_RELAXED_MATH__', 1n] as const] : []),
  ]);
}

/**
 * easycl's own parse of one translation unit. It runs before the compile, so it must guess two things: which macros the
 * driver defines, and how the compiler lays out types. `addition` is extra source that makes the real compile check
 * both guesses. For macros it holds "questions": `#if` blocks that declare a marker kernel if a guess was wrong. For
 * layouts it holds static assertions.
 */
export class FrontEnd {
  parsed: ParsedUnit | Unreadable = new Unreadable('has not been parsed');
  /**
   * The layouts that the compile asserts. A wrong guess empties the map, so after `confirm` the compiler agrees with
   * every entry.
   */
  layouts: TypeLayouts = new Map();
  private readonly macros: DriverMacros;
  /** Whether a guess about macros was wrong, or could not be checked. */
  hasWrongGuess = false;
  preprocessed: Preprocessed | Unreadable;

  /** Preprocesses and parses a unit. `index` is its position among the units of its program. */
  static *read(context: Context, unit: TranslationUnit, index: number): Steps<FrontEnd> {
    const frontEnd = new FrontEnd(context, unit, index);
    yield* frontEnd.parse();
    if (!(frontEnd.parsed instanceof Unreadable)) frontEnd.layouts = expectedLayouts(frontEnd.parsed);
    return frontEnd;
  }

  private constructor(
    private readonly context: Context,
    readonly unit: TranslationUnit,
    index: number,
  ) {
    this.macros = new DriverMacros(expectedMacros(context.device, unit.flags), String(index));
    this.preprocessed = this.preprocess();
  }

  get tokenCount(): number {
    return this.preprocessed instanceof Unreadable ? 0 : this.preprocessed.tokens.length;
  }

  /** What to compile with the unit, to check the guesses. */
  get addition(): Addition {
    return { opening: this.macros.questions(), ending: layoutAssertions(this.layouts) };
  }

  /** Removes the part of `addition` that may have caused `error`. Returns whether anything was removed. */
  withdrawCauseOf({ log, diagnostics }: BuildError): boolean {
    const pointsAt = (name: string): boolean => log.includes(name) || diagnostics.some(({ file }) => file === name);
    if (!this.macros.isSettled && pointsAt(OPENING_NAME)) {
      this.giveUp();
      return true;
    }
    // A log in an unknown format could be about the assertions too.
    if (this.layouts.size === 0 || (diagnostics.length > 0 && !pointsAt(ENDING_NAME))) return false;
    this.layouts = new Map();
    return true;
  }

  /**
   * Checks the guesses about macros against the built program's kernel names, which include a marker kernel for each
   * wrong guess. If one was wrong, parses the unit again with the right answers.
   */
  *confirm(kernelNames: readonly string[]): Steps<void> {
    if (this.macros.learn(kernelNames)) return;
    this.hasWrongGuess = true;
    this.layouts = new Map();
    for (let round = 0; ; round++) {
      this.preprocessed = this.preprocess();
      if (this.macros.isSettled) break;
      const answers =
        round < MAX_ROUNDS ? yield* this.unit.compileQuestions(this.context, this.macros.questions()) : undefined;
      if (!answers) return this.giveUp();
      if (this.macros.learn(answers)) break;
    }
    yield* this.parse();
  }

  /** Like `confirm`, for when the program is not being compiled: it compiles the questions alone. */
  *askCompiler(): Steps<void> {
    const answers = this.macros.isSettled
      ? []
      : yield* this.unit.compileQuestions(this.context, this.macros.questions());
    if (answers) yield* this.confirm(answers);
    else this.giveUp();
  }

  /**
   * Macros that keep `kernels` out of a binary, or undefined if they might change anything else. Call it after
   * `confirm`.
   */
  omit(kernels: readonly string[]): Omission | undefined {
    if (this.preprocessed instanceof Unreadable) return undefined;
    return omitKernels(kernels, this.preprocessed.tokens, (opening) => {
      const result = this.preprocess(opening);
      return result instanceof Unreadable || !this.macros.isSettled ? undefined : result.tokens;
    });
  }

  private preprocess(opening = ''): Preprocessed | Unreadable {
    const { source } = this.unit;
    return source.hasUnresolvedInclude
      ? new Unreadable('has a computed include')
      : attempt(() => preprocess(opening + source.text, this.macros, (label) => source.nameOf(label)));
  }

  private *parse(): Steps<void> {
    yield* pause();
    const { preprocessed, context } = this;
    const wordBytes = context.device.addressBits / 8;
    this.parsed = preprocessed instanceof Unreadable ? preprocessed : attempt(() => parseUnit(preprocessed, wordBytes));
  }

  /** Marks the unit as unreadable, because the driver's macros cannot be found out. */
  private giveUp(): void {
    this.hasWrongGuess = true;
    this.macros.dropGuesses();
    this.layouts = new Map();
    this.parsed = this.preprocessed = new Unreadable("has conditions on its driver's macros");
  }
}
