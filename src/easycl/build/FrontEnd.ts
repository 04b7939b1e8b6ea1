import type { Context } from '../../commands/Context';
import type { DeviceInfo } from '../../opencl/devices';
import { pause, type Steps } from '../../opencl/slowCalls';
import { type KernelReader, summarize, unreadKernel } from '../../source/analysis/summarize';
import { DriverMacros } from '../../source/preprocess/DriverMacros';
import { type Omission, omitKernels } from '../../source/preprocess/omitKernels';
import { preprocess, type Preprocessed } from '../../source/preprocess/preprocess';
import { parseUnit } from '../../source/syntax/parseUnit';
import type { ParsedUnit } from '../../source/syntax/tree';
import { attempt, Unreadable } from '../../source/text/Unreadable';
import { BuildError } from './BuildError';
import { type Additions, type Compiled, QUESTIONS_NAME, type TranslationUnit } from './TranslationUnit';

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

/** One unit on its way through the preprocessor, which needs the compiler's word on the driver's macros. */
class UnitReading {
  private readonly macros: DriverMacros;
  result: Preprocessed | Unreadable;

  constructor(
    readonly unit: TranslationUnit,
    device: DeviceInfo,
    index: number,
  ) {
    this.macros = new DriverMacros(expectedMacros(device, unit.flags), String(index));
    this.result = this.preprocess();
  }

  get questions(): string {
    return this.unit.source.isIncomplete ? '' : this.macros.questions();
  }

  *settle(context: Context, kernelNames: readonly string[]): Steps<void> {
    for (let round = 0; !this.macros.learn(kernelNames); round++) {
      this.result = this.preprocess();
      if (this.macros.isSettled) return;
      const answers = round < MAX_ROUNDS ? yield* this.unit.ask(context, this.questions) : undefined;
      if (!answers) return this.giveUp();
      kernelNames = answers;
    }
  }

  giveUp(): void {
    this.result = new Unreadable("has conditions on its driver's macros");
  }

  omit(kernels: readonly string[]): Omission | undefined {
    if (this.result instanceof Unreadable) return undefined;
    return omitKernels(kernels, this.result.tokens, (opening) => {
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
}

/** Reads a program's source around its build. */
export class FrontEnd {
  private readonly readings: UnitReading[];
  private isAsking = true;

  constructor(
    private readonly context: Context,
    readonly units: readonly TranslationUnit[],
  ) {
    this.readings = units.map((unit, index) => new UnitReading(unit, context.device, index));
  }

  /** Runs `compile` with each unit's questions. They never fail a build: if they might have, it runs again without. */
  *compile(compile: (additions: Additions) => Steps<Compiled>): Steps<Compiled> {
    try {
      return yield* compile((unit) => ({
        opening: this.readings.find((reading) => reading.unit === unit)!.questions,
      }));
    } catch (error) {
      if (!(error instanceof BuildError && error.log.includes(QUESTIONS_NAME))) throw error;
      this.isAsking = false;
      return yield* compile(() => ({}));
    }
  }

  /** After `read`: what keeps `kernels` out of the binary of a program of one unit. Undefined if that is not certain. */
  omit(kernels: readonly string[]): Omission | undefined {
    return this.readings.length === 1 ? this.readings[0]!.omit(kernels) : undefined;
  }

  /** Takes the kernels that the build gave, and gives what reads each of them. */
  *read(kernelNames: readonly string[]): Steps<KernelReader> {
    const parsed: ParsedUnit[] = [];
    let tokenCount = 0;
    for (const reading of this.readings) {
      if (this.isAsking) yield* reading.settle(this.context, kernelNames);
      else reading.giveUp();
      yield* pause();
      const { result } = reading;
      const unit =
        result instanceof Unreadable ? result : attempt(() => parseUnit(result, this.context.device.addressBits / 8));
      if (unit instanceof Unreadable) return () => unreadKernel(unit.message);
      parsed.push(unit);
      tokenCount += (result as Preprocessed).tokens.length;
    }
    yield* pause();
    return parsed.length > 0 ? summarize(parsed, tokenCount) : () => unreadKernel('has no source');
  }
}
