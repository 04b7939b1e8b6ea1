import { encodeEntry } from '../cache/entry';
import { checkString } from '../errors/checks';
import { INSPECT, listed, shown } from '../errors/inspect';
import { runSteps } from '../opencl/slowCalls';
import type { CopyKind } from '../source/rewriter/rewrite';
import { ArgumentChain } from './ArgumentChain';
import type { Builder, Built } from './build/Builder';
import { addCopies } from './build/kernelCopies';
import type { Executable } from './build/Executable';
import { exportEntry, storeTag } from './build/tags';
import type { TranslationUnit } from './build/TranslationUnit';
import type { KernelOwner } from './launch/DeviceKernel';
import type { Chain } from './PendingArguments';
import { ProgramHolder } from './ProgramHolder';

/** @internal */
export interface ProgramOwner extends KernelOwner {
  readonly builder: Builder;
}

/** A built program: one or more kernels. */
export class CLProgram extends ProgramHolder {
  /** Whether it came from the cache, with no compile. */
  readonly fromCache: boolean;
  /** The text that was compiled, with includes and macros inlined. Only a program built from source has it. */
  readonly source: string | undefined;
  /** The options that the compiler or linker was given. Macros are not among them: they are in `source`. */
  readonly options: string;
  /** @internal */
  readonly owner: ProgramOwner;
  readonly #part: Built['part'];
  /** What its kernels' copies are written from. */
  readonly #units: readonly TranslationUnit[];
  #whole: Executable | undefined;

  /** @internal */
  constructor(
    owner: ProgramOwner,
    { executable, fromCache, part }: Built,
    { source, options, units = [] }: { source?: string; options?: string; units?: readonly TranslationUnit[] } = {},
  ) {
    super(executable, `The program ${executable.description.name}`);
    this.owner = owner;
    this.#part = part;
    this.#units = units;
    this.fromCache = fromCache;
    this.source = source;
    this.options = options ?? executable.description.flags;
  }

  get kernelNames(): string[] {
    return this.executable.kernelNames;
  }

  /** The compiler's warnings. They are kept with the binary. */
  get buildLog(): string {
    return this.executable.description.buildLog;
  }

  /** A new kernel, with a chain of its own. */
  kernel(name: string): CLKernel {
    this.assertAlive();
    return new CLKernel(this, checkString("The kernel's name", name));
  }

  /** The binary with its signatures and a checksum, for `buildProgramFromBinary`. */
  getBinary(): Uint8Array {
    this.assertAlive();
    return encodeEntry(runSteps(exportEntry(this.owner.builder, this.#wholeExecutable(), 'export')));
  }

  /** Stores it for `loadProgram`, in place of any program that has this tag on this device. */
  tag(tag: string): this {
    this.assertAlive();
    checkString('The tag', tag);
    runSteps(storeTag(this.owner.builder, this.#wholeExecutable(), tag));
    return this;
  }

  override dispose(): void {
    super.dispose();
    this.#whole?.drop();
    this.#whole = undefined;
  }

  /** @internal For an inline kernel, `source` without what depends on the kernel's position in its script. */
  get sourceWithoutPadding(): string | undefined {
    return this.#units[0]?.source.withoutPadding();
  }

  /** @internal What to create a kernel from. An unknown name is not worth a compile. */
  executableFor(name: string): Executable {
    const needsWhole = this.#part && name !== this.#part.kernel && this.kernelNames.includes(name);
    const executable = needsWhole ? this.#wholeExecutable() : this.executable;
    if (this.owner.builder.isChecked && this.kernelNames.includes(name)) this.addCopy(executable, name, 'checked');
    return executable;
  }

  /** @internal Builds a rewritten copy of a kernel, unless `executable` has it. */
  addCopy(executable: Executable, name: string, kind: CopyKind): void {
    runSteps(addCopies(this.owner.builder, executable, this.#units, [name], kind));
  }

  /** @internal A kernel that takes this program with it when it is disposed. */
  intoKernel(name: string): CLKernel {
    try {
      return new CLKernel(this, checkString("The kernel's name", name), true);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** @internal */
  [INSPECT](): string {
    const { name } = this.executable.description;
    return shown('CLProgram', name, `kernels: ${listed(this.kernelNames)}`, this.isDisposed && 'disposed');
  }

  #wholeExecutable(): Executable {
    return this.#part ? (this.#whole ??= runSteps(this.#part.whole()).hold()) : this.executable;
  }
}

/** A kernel. Give it its arguments in order, then run it. A run, or an error on the way, ends the chain. */
export class CLKernel extends ArgumentChain {
  /** @internal The bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLKernel';
  readonly program: CLProgram;
  /** @internal */
  private readonly ownsProgram: boolean;

  /** @internal */
  constructor(program: CLProgram, name: string, ownsProgram = false) {
    super(program.owner, program.executableFor(name), name);
    this.program = program;
    this.ownsProgram = ownsProgram;
  }

  override dispose(): void {
    super.dispose();
    if (this.ownsProgram) this.program.dispose();
  }

  /** @internal */
  protected copyFor(ownChain: Chain): this {
    const prototype = Object.getPrototypeOf(this) as object;
    if (prototype === CLKernel.prototype && countKeys(this) === KERNEL_FIELDS)
      return new ChainCopy(this, ownChain) as this;
    // The user has added to this kernel.
    return Object.assign(Object.create(prototype) as this, this, { ownChain });
  }
}

const KERNEL_FIELDS = 8;

/** Every launch makes a copy, and naming the fields is several times quicker than `Object.assign`. */
const ChainCopy = function (this: Record<string, unknown>, kernel: Record<string, unknown>, ownChain: Chain) {
  this.executable = kernel.executable;
  this.programHold = kernel.programHold;
  this.owner = kernel.owner;
  this.kernel = kernel.kernel;
  this.pendingArguments = kernel.pendingArguments;
  this.ownChain = ownChain;
  this.program = kernel.program;
  this.ownsProgram = kernel.ownsProgram;
} as unknown as new (kernel: CLKernel, ownChain: Chain) => CLKernel;
ChainCopy.prototype = CLKernel.prototype;

/** `Object.keys(object).length`, without the array. */
function countKeys(object: object): number {
  let count = 0;
  for (const key in object) if (key) count++;
  return count;
}

/** A `CLKernel`, or one under the types that `easycl types` writes. */
export type AnyKernel = Pick<CLKernel, 'name' | 'program' | 'parameters'>;
