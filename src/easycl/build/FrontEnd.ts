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

/** How often the compiler is asked again, when its answers lead to conditions that it has not been asked about. */
const MAX_ROUNDS = 4;

/** What this device's compiler probably defines. A wrong guess costs time, and nothing else. */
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
 * easycl's own reading of one translation unit. It parses the unit before the compile, and must guess two things: which
 * macros the driver defines, and how the compiler lays types out. `addition` has the same compile check both guesses.
 */
export class FrontEnd {
  parsed: ParsedUnit | Unreadable = new Unreadable('has not been parsed');
  /** The layouts that the compile asserts. A refuted guess empties this, so after `confirm` the compiler agrees with all. */
  layouts: TypeLayouts = new Map();
  private readonly macros: DriverMacros;
  /** Whether the compiler has refuted a guess about macros, or could not be asked. */
  hasWrongGuess = false;
  preprocessed: Preprocessed | Unreadable;

  /** `index` is the unit's place in its program. */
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

  /** Withdraws the part of `addition` that may have caused `error`. Returns whether there was one. */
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

  /** Takes the kernel names of the built program, which tell of wrong guesses about macros. After one, parses again. */
  *confirm(kernelNames: readonly string[]): Steps<void> {
    if (this.macros.learn(kernelNames)) return;
    this.hasWrongGuess = true;
    this.layouts = new Map();
    for (let round = 0; ; round++) {
      this.preprocessed = this.preprocess();
      if (this.macros.isSettled) break;
      const answers = round < MAX_ROUNDS ? yield* this.unit.ask(this.context, this.macros.questions()) : undefined;
      if (!answers) return this.giveUp();
      if (this.macros.learn(answers)) break;
    }
    yield* this.parse();
  }

  /** `confirm`, with a compile of the questions alone. */
  *askCompiler(): Steps<void> {
    const answers = this.macros.isSettled ? [] : yield* this.unit.ask(this.context, this.macros.questions());
    if (answers) yield* this.confirm(answers);
    else this.giveUp();
  }

  /** After `confirm`: the macros that keep `kernels` out of a binary. Undefined if they might change anything else. */
  omit(kernels: readonly string[]): Omission | undefined {
    if (this.preprocessed instanceof Unreadable) return undefined;
    return omitKernels(kernels, this.preprocessed.tokens, (opening) => {
      const result = this.preprocess(opening);
      return result instanceof Unreadable || !this.macros.isSettled ? undefined : result.tokens;
    });
  }

  private preprocess(opening = ''): Preprocessed | Unreadable {
    const { source } = this.unit;
    return source.isIncomplete
      ? new Unreadable('has a computed include')
      : attempt(() => preprocess(opening + source.text, this.macros, (label) => source.nameOf(label)));
  }

  private *parse(): Steps<void> {
    yield* pause();
    const { preprocessed, context } = this;
    const wordBytes = context.device.addressBits / 8;
    this.parsed = preprocessed instanceof Unreadable ? preprocessed : attempt(() => parseUnit(preprocessed, wordBytes));
  }

  private giveUp(): void {
    this.hasWrongGuess = true;
    this.macros.dropGuesses();
    this.layouts = new Map();
    this.parsed = this.preprocessed = new Unreadable("has conditions on its driver's macros");
  }
}
