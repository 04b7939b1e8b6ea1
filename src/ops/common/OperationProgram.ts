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

/** What an operation is built from. */
export interface OperationSource {
  /** An Eta template. `user(name)` in it stands for a piece of `code`. */
  readonly template: string;
  readonly values?: TemplateValues;
  /** The user's OpenCL C. Each piece is a source of its own: it is never read as a template, and has its own lines in errors. */
  readonly code?: Readonly<Record<string, string>>;
  readonly options?: BuildOptions;
  /** The leading parameters as the user declared them, for messages. */
  readonly declarations?: readonly string[];
}

const MARK = '\x01';

function sourcesOf(name: string, { template, values, code = {} }: OperationSource): SourceText[] {
  const pieces = new Map<string, SourceText>();
  for (const [piece, text] of Object.entries(code)) {
    if (text.includes('\0')) throw invalid(`${name}: ${piece}`, 'text with no NUL character', text);
    pieces.set(piece, { text: normalizeText(text), name: `<${piece}>`, folder: process.cwd() });
  }
  const own = { text: template, name: `<${name}>`, folder: '' };
  return renderTemplate(own, { ...values, user: (piece: string) => MARK + piece + MARK }, [])
    .text.split(MARK)
    .map((text, index) => (index % 2 ? pieces.get(text)! : { ...own, text }));
}

const shared = new PerEasyCL<OperationProgram>();
const templateIds = new Map<string, number>();

/** A short stand-in for a template's text, since a key is made at every call. */
function idOf(template: string): number {
  if (!templateIds.has(template)) templateIds.set(template, templateIds.size);
  return templateIds.get(template)!;
}

/** The kernels of an operation. They are built when first needed, and go by the operation's name in profiles and errors. */
export class OperationProgram {
  #program: CLProgram | undefined;
  #failure: { error: unknown } | undefined;
  #isBuilding = false;
  readonly #kernels = new Map<string, DeviceKernel>();
  #holders = 1;
  #isDisposed = false;

  /** One of the library's own, which lives as long as `cl`. */
  static of(cl: EasyCL, name: string, source: OperationSource): OperationProgram {
    const key = JSON.stringify([name, idOf(source.template), source.values, source.code]);
    return shared.get(cl, key, () => new OperationProgram(cl, name, source, true));
  }

  constructor(
    private readonly cl: EasyCL,
    private readonly name: string,
    private readonly source: OperationSource,
    /** Whether it has no code of the user's. */
    readonly isOwn = false,
  ) {}

  get signature(): string {
    return `${this.name}(${this.source.declarations?.join(', ') ?? ''})`;
  }

  /** Builds the program if that is still to do, and blocks for it. */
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

  /** The largest power of two, up to `most`, that all these kernels allow in a group. It can be below the device's limit. */
  fittedGroup(most: number, ...kernels: string[]): number {
    const limits = kernels.map((name) => this.kernel(name).description.limits.maxWorkGroupSize);
    return powerOfTwoAtMost(Math.min(most, ...limits));
  }

  /** Whether `kernel` would return at once. If not, a build starts in the background, and waiting calls are reviewed at its end. */
  prepare(): boolean {
    if (this.#program ?? this.#failure) return true;
    if (!this.#isBuilding) void this.#buildInBackground();
    return false;
  }

  assertAlive(): void {
    if (this.#isDisposed || this.cl.context.released) throw disposedError(`The operation ${this.name}`);
  }

  hold(): void {
    this.#holders++;
  }

  drop(): void {
    if (--this.#holders === 0) this.#program?.dispose();
  }

  dispose(): void {
    if (!this.#isDisposed) this.drop();
    this.#isDisposed = true;
  }

  *#build(): Steps<CLProgram> {
    return yield* buildSources(this.cl, sourcesOf(this.name, this.source), this.source.options, { isOwn: this.isOwn });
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
