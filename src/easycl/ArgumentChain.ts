import type { Struct } from '../layout/struct';
import type { TypeName } from '../layout/types';
import type { KernelLimits } from '../opencl/kernels';
import type { Method } from './ArgumentList';
import type { Argument, InputArgument, OutputArgument } from './arguments/Argument';
import { BoundKernel } from './BoundKernel';
import { type Chain, PendingArguments } from './PendingArguments';
import { Runnable } from './Runnable';

/**
 * The methods that give a kernel its arguments. Call one for each parameter, in the order of the kernel's declaration,
 * and end the chain with `run1d`, `run` or `bind`. Each method checks its value at once.
 */
export abstract class ArgumentChain extends Runnable {
  // The first call of a chain returns a shallow copy of the kernel. The copy shares all the kernel's state, and also knows
  // which arguments belong to its chain. `#private` members cannot be copied, so CLKernel and its base classes use none.
  /** @internal */
  protected readonly pendingArguments = new PendingArguments(this.owner, this.kernel);
  /** @internal Set only on the copy of a kernel that a chain returns. */
  protected readonly ownChain: Chain | undefined = undefined;

  /** The kernel's largest work-group size and its memory needs, on this device. */
  get limits(): KernelLimits {
    return structuredClone(this.kernel.description.limits);
  }

  /**
   * Gives the next argument: a number, a vector, a struct, a sampler, or data that the kernel only reads. A host array
   * is read when the run starts, and is never changed.
   *
   * @param type - Usually left out. Give a `Struct` to pass a plain object as that struct, or a type name such as
   * `'uint'` if the parameter's type is unknown (see {@link KernelParameter.kind}).
   * @throws `ARGUMENT_TYPE` if the value does not suit the parameter, or `ARGUMENT_COUNT` if no parameter is left.
   * @example
   * ```ts
   * saxpy.in(2).in(x).inout(y).run1d(y.length);
   * ```
   */
  in(value: InputArgument, type?: TypeName | Pick<Struct, 'declaration'>): this {
    return this.addArgument('in', value, type);
  }

  /**
   * Gives the next argument: an array, a buffer or an image that the kernel writes. A host array receives the results
   * when the run ends. An element that the kernel does not write keeps its value.
   *
   * @throws `ARGUMENT_TYPE` if the value does not suit the parameter, or `ARGUMENT_COUNT` if no parameter is left.
   */
  out(value: OutputArgument): this;
  out(value: OutputArgument, extra?: unknown): this {
    return this.addArgument('out', value, extra);
  }

  /**
   * Gives the next argument: an array, a buffer or an image that the kernel both reads and writes. A host array is
   * updated in place.
   *
   * @throws `ARGUMENT_TYPE` if the value does not suit the parameter, or `ARGUMENT_COUNT` if no parameter is left.
   */
  inout(value: OutputArgument): this;
  inout(value: OutputArgument, extra?: unknown): this {
    return this.addArgument('inout', value, extra);
  }

  /**
   * Gives the next argument, a `local` pointer: each work-group gets local memory for `count` elements of the type that
   * the kernel declares.
   */
  local(count: number): this {
    return this.addArgument('local', count, undefined);
  }

  /** Like `local(count)`, for a `local float *` parameter. */
  localFloats(count: number): this {
    return this.addArgument('local', count, 'float');
  }

  /** Like `local(count)`, for a `local int *` parameter. */
  localInts(count: number): this {
    return this.addArgument('local', count, 'int');
  }

  /**
   * Gives all arguments at once, by parameter name. An array that the kernel may write to is passed as with `inout`,
   * and any other as with `in`. A `local` pointer takes a number of elements.
   *
   * @throws `ARGUMENT_COUNT` if a name is missing or unknown.
   * @example
   * ```ts
   * saxpy.args({ a: 2, x, y }).run1d(y.length);
   * ```
   */
  args(values: Readonly<Record<string, InputArgument>>): this {
    return this.addArgument('args', values, undefined);
  }

  /**
   * Ends the chain without running, and returns a kernel that keeps these arguments for any number of runs.
   *
   * @throws `ARGUMENT_COUNT` if an argument is missing.
   * @example
   * ```ts
   * const step = saxpy.in(2).in(x).inout(y).bind();
   * for (let i = 0; i < 100; i++) step.run1d(y.length);
   * ```
   */
  bind(): BoundKernel {
    this.assertAlive();
    const types: unknown[] = [];
    const args = this.pendingArguments.take(this.ownChain, types);
    return new BoundKernel(this.owner, this.executable, this.name, args, types);
  }

  /**
   * Releases the kernel, and drops any arguments that it has been given. Launches that are already queued still run.
   */
  override dispose(): void {
    this.pendingArguments.end();
    super.dispose();
  }

  /** @internal */
  protected takeArguments(): Argument[] {
    return this.pendingArguments.take(this.ownChain);
  }

  /** @internal A shallow copy of this kernel that continues `chain`. */
  protected abstract copyFor(chain: Chain): this;

  /** @internal */
  private addArgument(method: Method, value: unknown, type: unknown): this {
    this.assertAlive();
    const chain = this.pendingArguments.add(this.ownChain, method, value, type);
    return chain === this.ownChain ? this : this.copyFor(chain);
  }
}
