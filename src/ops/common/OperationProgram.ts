import { reviewWaitingCalls } from '../../commands/Call';
import type { KernelDescription } from '../../easycl/build/description';
import type { CLProgram } from '../../easycl/CLProgram';
import type { EasyCL } from '../../easycl/EasyCL';
import { DeviceKernel } from '../../easycl/launch/DeviceKernel';
import { buildSources } from '../../easycl/openProgram';
import { invalid } from '../../errors/checks';
import { disposedError } from '../../errors/EasyCLError';
import { powerOfTwoAtMost } from '../../layout/arithmetic';
import { runStepsAsync } from '../../opencl/buildThread';
import { runSteps, type Steps } from '../../opencl/slowCalls';
import type { BuildOptions } from '../../source/preprocess/options';
import { normalizeText } from '../../source/text/decode';
import type { SourceText } from '../../source/text/files';
import { renderTemplate, type TemplateValues } from '../../templates/render';
import { PerEasyCL } from './PerEasyCL';
import { profileLabel } from './profileLabel';

/** Everything that an operation's program is built from. */
export interface OperationSource {
  /** An Eta template. In it, `user(name)` inserts the piece of `code` with that name. */
  readonly template: string;
  /** The template's variables. */
  readonly values?: TemplateValues;
  /**
   * The user's OpenCL C. Each piece is a separate source, so it is never read as a template and has its own line
   * numbers in errors.
   */
  readonly code?: Readonly<Record<string, string>>;
  readonly options?: BuildOptions;
  /** The kernel's first parameters as the user wrote them, for error messages. */
  readonly declarations?: readonly string[];
}

/** Surrounds a piece's name in the rendered template, to mark where the piece goes. */
const PIECE_MARKER = '\x01';

/** Renders the template, and returns its parts interleaved with the user's pieces of code. */
function sourcesOf(name: string, { template, values, code = {} }: OperationSource): SourceText[] {
  const pieces = new Map<string, SourceText>();
  for (const [piece, text] of Object.entries(code)) {
    if (text.includes('\0')) throw invalid(`${name}: ${piece}`, 'text with no NUL character', text);
    pieces.set(piece, { text: normalizeText(text), name: `<${piece}>`, folder: process.cwd() });
  }
  const templateSource = { text: template, name: `<${name}>`, folder: '' };
  return renderTemplate(templateSource, { ...values, user: (piece: string) => PIECE_MARKER + piece + PIECE_MARKER }, [])
    .text.split(PIECE_MARKER)
    .map((text, index) => (index % 2 ? pieces.get(text)! : { ...templateSource, text }));
}

const cachedPrograms = new PerEasyCL<OperationProgram>();
const templateIds = new Map<string, number>();

/** A number that identifies a template. A cache key is made at every call, and the whole text would make that slow. */
function idOf(template: string): number {
  if (!templateIds.has(template)) templateIds.set(template, templateIds.size);
  return templateIds.get(template)!;
}

/** The kernels of an operation, built on first use. Profiles and errors show them under the operation's name. */
export class OperationProgram {
  #program: CLProgram | undefined;
  /** The error of a background build. The next call of `kernel` throws it. */
  #failure: { error: unknown } | undefined;
  #isBuilding = false;
  readonly #kernels = new Map<string, DeviceKernel>();
  /** One for the operation itself, and one for each call that has called `hold`. */
  #referenceCount = 1;
  #isDisposed = false;

  /** A program with no user code, cached for as long as `cl` lives. */
  static cached(cl: EasyCL, name: string, source: OperationSource): OperationProgram {
    const key = JSON.stringify([name, idOf(source.template), source.values, source.code]);
    return cachedPrograms.get(cl, key, () => new OperationProgram(cl, name, source, true));
  }

  constructor(
    private readonly cl: EasyCL,
    private readonly name: string,
    private readonly source: OperationSource,
    /** True if the program has only the library's own code, and none of the user's. */
    readonly hasNoUserCode = false,
  ) {}

  get signature(): string {
    return `${this.name}(${this.source.declarations?.join(', ') ?? ''})`;
  }

  /** The kernel with this name. Blocks to build the program if it is not built yet. */
  kernel(name: string): DeviceKernel {
    if (!this.#kernels.has(name)) this.#kernels.set(name, this.#createKernel(name));
    return this.#kernels.get(name)!;
  }

  #createKernel(name: string): DeviceKernel {
    if (!this.#program) {
      const failure = this.#failure;
      this.#failure = undefined;
      if (failure) throw failure.error;
      this.#program = runSteps(this.#build());
    }
    const rename = (description: KernelDescription): KernelDescription => {
      const parameters = description.parameters.map((each, at) => ({
        ...each,
        declaration: this.source.declarations?.[at] ?? each.declaration,
      }));
      return { ...description, name: this.name, parameters };
    };
    const { code, values, options } = this.source;
    const label = (): string | undefined => profileLabel(this.name, code, [values, options]);
    return DeviceKernel.of(this.#program.executable, name, { key: this.signature, rename, label });
  }

  /**
   * The largest power of two, up to `limit`, that all these kernels allow as a work-group size. A kernel may allow less
   * than the device.
   */
  allowedGroupSize(limit: number, ...kernels: string[]): number {
    const kernelLimits = kernels.map((name) => this.kernel(name).description.limits.maxWorkGroupSize);
    return powerOfTwoAtMost(Math.min(limit, ...kernelLimits));
  }

  /**
   * Returns true if `kernel` would not block. Otherwise starts a background build, after which waiting calls are tried
   * again.
   */
  prepare(): boolean {
    if (this.#program ?? this.#failure) return true;
    if (!this.#isBuilding) void this.#buildInBackground();
    return false;
  }

  assertAlive(): void {
    if (this.#isDisposed || this.cl.context.released) throw disposedError(`The operation ${this.name}`);
  }

  /** Keeps the program alive, even if it is disposed, until the matching `drop`. */
  hold(): void {
    this.#referenceCount++;
  }

  drop(): void {
    if (--this.#referenceCount === 0) this.#program?.dispose();
  }

  dispose(): void {
    if (!this.#isDisposed) this.drop();
    this.#isDisposed = true;
  }

  *#build(): Steps<CLProgram> {
    return yield* buildSources(this.cl, sourcesOf(this.name, this.source), this.source.options, {
      hasNoUserCode: this.hasNoUserCode,
    });
  }

  async #buildInBackground(): Promise<void> {
    this.#isBuilding = true;
    try {
      const program = await runStepsAsync(this.cl.context, this.#build());
      if (this.#program) program.dispose();
      else this.#program = program;
    } catch (error) {
      this.#failure = { error };
    }
    this.#isBuilding = false;
    reviewWaitingCalls();
  }
}
