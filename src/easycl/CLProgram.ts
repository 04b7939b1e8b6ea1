import { encodeEntry } from '../cache/entry';
import { checkString } from '../errors/checks';
import { INSPECT, abbreviatedList, formatInspect } from '../errors/inspect';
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

/** @internal What a program needs from the `EasyCL` that built it. */
export interface ProgramOwner extends KernelOwner {
  readonly builder: Builder;
}

/**
 * A compiled OpenCL program, which holds the kernels of one source. Get one from `cl.buildProgram`.
 *
 * @example
 * ```ts
 * const program = cl.buildProgram('filters.cl');
 * program.kernel('blur').in(x).out(y).run1d(y.length);
 * ```
 */
export class CLProgram extends ProgramHolder {
  /** Whether the program came from the cache, so that its source was not compiled. */
  readonly fromCache: boolean;
  /**
   * The program's full source, with includes inlined and `defines` as `#define` lines. Undefined for a program that was
   * linked, or loaded from a binary, a tag or the driver's built-in kernels.
   */
  readonly source: string | undefined;
  /** The options that the compiler or linker was given. Macro definitions are not among them: they are in `source`. */
  readonly options: string;
  /** @internal */
  readonly owner: ProgramOwner;
  /** Set if the cache may hold only one of this program's kernels (see build/partialBinary.ts). */
  readonly #part: Built['part'];
  /** The source, for building rewritten copies of the kernels (see build/kernelCopies.ts). */
  readonly #units: readonly TranslationUnit[];
  /** The executable with all kernels. It is fetched only when `#part` is set and another kernel is needed. */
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

  /** The names of the program's kernels. */
  get kernelNames(): string[] {
    return this.executable.kernelNames;
  }

  /** The compiler's warnings, or an empty string. They are cached with the program, so a cache hit has them too. */
  get buildLog(): string {
    return this.executable.description.buildLog;
  }

  /**
   * Returns the kernel with this name. Each call gives a new object, which collects its own arguments.
   *
   * @throws `UNKNOWN_KERNEL` if the program has no such kernel.
   */
  kernel(name: string): CLKernel {
    this.assertAlive();
    return new CLKernel(this, checkString("The kernel's name", name));
  }

  /**
   * The compiled program as bytes, for `cl.buildProgramFromBinary` on the same device and driver. They hold the
   * driver's binary, the kernels' signatures and a checksum, so other OpenCL libraries cannot load them.
   *
   * @throws `UNSUPPORTED` if the driver gives no binary.
   */
  getBinary(): Uint8Array {
    this.assertAlive();
    return encodeEntry(runSteps(exportEntry(this.owner.builder, this.#wholeExecutable(), 'export')));
  }

  /**
   * Stores the program in the cache under `tag`, so that `cl.loadProgram(tag)` can load it without the source. It
   * replaces any program with the same tag on this device. A tagged program is never evicted.
   *
   * @throws `CACHE_UNUSABLE` if the cache is off or cannot be written, or `UNSUPPORTED` if the driver gives no binary.
   */
  tag(tag: string): this {
    this.assertAlive();
    checkString('The tag', tag);
    runSteps(storeTag(this.owner.builder, this.#wholeExecutable(), tag));
    return this;
  }

  /** Releases the program. Kernels that were made from it keep working until they are disposed too. */
  override dispose(): void {
    super.dispose();
    this.#whole?.drop();
    this.#whole = undefined;
  }

  /** @internal For an inline kernel, `source` without what depends on the kernel's position in its script. */
  get sourceWithoutPadding(): string | undefined {
    return this.#units[0]?.source.withoutPadding();
  }

  /**
   * @internal The executable from which to create a kernel. An unknown name compiles nothing: creating its kernel will
   * throw anyway.
   */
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

  /** @internal A kernel that owns this program: disposing the kernel disposes the program too. */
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
    return formatInspect(
      'CLProgram',
      name,
      `kernels: ${abbreviatedList(this.kernelNames)}`,
      this.isDisposed && 'disposed',
    );
  }

  #wholeExecutable(): Executable {
    if (!this.#part) return this.executable;
    this.#whole ??= runSteps(this.#part.whole()).hold();
    return this.#whole;
  }
}

/**
 * A compiled kernel, ready to run. Give it its arguments in the order of its declaration, with `in`, `out`, `inout` and
 * `local`, and then run it. The arguments last for one run, or until an error. To keep them, use `bind()`.
 *
 * @example
 * ```ts
 * // kernel void saxpy(float a, global const float *x, global float *y)
 * const saxpy = cl.buildKernel('saxpy.cl', 'saxpy');
 * saxpy.in(2).in(x).inout(y).run1d(y.length);
 * ```
 */
export class CLKernel extends ArgumentChain {
  /** @internal Stated explicitly, because the bundler renames a class that refers to itself. */
  static override readonly name: string = 'CLKernel';
  /** The program that the kernel belongs to. */
  readonly program: CLProgram;
  /** @internal */
  private readonly ownsProgram: boolean;

  /** @internal */
  constructor(program: CLProgram, name: string, ownsProgram = false) {
    super(program.owner, program.executableFor(name), name);
    this.program = program;
    this.ownsProgram = ownsProgram;
  }

  /**
   * Releases the kernel, and its program too if `buildKernel`, `buildKernelFromString` or `cl.kernel` built that program.
   * Launches that are already queued still run.
   */
  override dispose(): void {
    super.dispose();
    if (this.ownsProgram) this.program.dispose();
  }

  /** @internal */
  protected copyFor(ownChain: Chain): this {
    const prototype = Object.getPrototypeOf(this) as object;
    if (prototype === CLKernel.prototype && countKeys(this) === KERNEL_FIELD_COUNT)
      return new ChainCopy(this, ownChain) as this;
    // The user has added properties to this kernel or changed its prototype, so copy it the slow, general way.
    return Object.assign(Object.create(prototype) as this, this, { ownChain });
  }
}

/** How many fields a `CLKernel` has. `ChainCopy` must assign each of them. */
const KERNEL_FIELD_COUNT = 8;

/**
 * Constructs a shallow copy of a kernel. Every launch makes one, and assigning the fields by name is several times
 * quicker than `Object.assign`.
 */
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

/** Like `Object.keys(object).length`, but allocates no array. */
function countKeys(object: object): number {
  let count = 0;
  for (const key in object) if (key) count++;
  return count;
}

/** What `storeKernel` and `tune` need of a kernel. Every `CLKernel` fits, and so does any kernel typed by `easycl types`. */
export type AnyKernel = Pick<CLKernel, 'name' | 'program' | 'parameters'>;
