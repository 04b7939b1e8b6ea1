import type { Struct } from '../layout/struct';
import type { TypeName } from '../layout/types';
import type { KernelLimits } from '../opencl/kernels';
import type { Method } from './ArgumentList';
import type { Argument, InputArgument, OutputArgument } from './arguments/Argument';
import { BoundKernel } from './BoundKernel';
import { type Chain, PendingArguments } from './PendingArguments';
import { Runnable } from './Runnable';

/**
 * The calls that give a kernel its arguments, in order. The first call of a chain returns a shallow copy of the kernel, which
 * shares all its state but also knows which arguments are that chain's. A copy has no `#private` members, so these classes use none.
 */
export abstract class ArgumentChain extends Runnable {
  /** @internal */
  protected readonly pendingArguments = new PendingArguments(this.owner, this.kernel);
  /** @internal Only a copy has one. */
  protected readonly ownChain: Chain | undefined = undefined;

  /** What the kernel needs and allows on this device. */
  get limits(): KernelLimits {
    return structuredClone(this.kernel.description.limits);
  }

  /** A value, or data that the kernel reads. `type` is for drivers that report no signatures, and for a plain struct. */
  in(value: InputArgument, type?: TypeName | Pick<Struct, 'declaration'>): this {
    return this.addArgument('in', value, type);
  }

  /** Data that the kernel writes. An element that it skips keeps its value. */
  out(value: OutputArgument): this;
  out(value: OutputArgument, extra?: unknown): this {
    return this.addArgument('out', value, extra);
  }

  /** Data that the kernel reads and writes. */
  inout(value: OutputArgument): this;
  inout(value: OutputArgument, extra?: unknown): this {
    return this.addArgument('inout', value, extra);
  }

  /** Local memory for `count` elements of the declared type. */
  local(count: number): this {
    return this.addArgument('local', count, undefined);
  }

  localFloats(count: number): this {
    return this.addArgument('local', count, 'float');
  }

  localInts(count: number): this {
    return this.addArgument('local', count, 'int');
  }

  /** All arguments, by name. Pointers that the kernel may write to are `inout`, others `in`, and local ones a count. */
  args(values: Readonly<Record<string, InputArgument>>): this {
    return this.addArgument('args', values, undefined);
  }

  /** Ends the chain with a kernel that keeps these arguments, for running many times. */
  bind(): BoundKernel {
    this.assertAlive();
    const types: unknown[] = [];
    const args = this.pendingArguments.take(this.ownChain, types);
    return new BoundKernel(this.owner, this.executable, this.name, args, types);
  }

  override dispose(): void {
    this.pendingArguments.end();
    super.dispose();
  }

  /** @internal */
  protected takeArguments(): Argument[] {
    return this.pendingArguments.take(this.ownChain);
  }

  /** @internal */
  protected abstract copyFor(chain: Chain): this;

  /** @internal */
  private addArgument(method: Method, value: unknown, type: unknown): this {
    this.assertAlive();
    const chain = this.pendingArguments.add(this.ownChain, method, value, type);
    return chain === this.ownChain ? this : this.copyFor(chain);
  }
}
