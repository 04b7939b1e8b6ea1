import { checkRecord } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { Mismatch } from '../errors/Mismatch';
import { Struct } from '../layout/struct';
import type { TypeName } from '../layout/types';
import type { KernelLimits } from '../opencl/kernels';
import type { Direction } from '../wrappers/storage/Region';
import type { Argument, InputArgument, OutputArgument, Slot } from './arguments/Argument';
import { bindLocal, bindTyped } from './arguments/binders';
import { bindByDeclaration, BoundKernel, indexOfParameter } from './BoundKernel';
import { Runnable } from './Runnable';

/** The calls that give a kernel its arguments, in order. A run, or an error on the way, starts the chain again. */
export abstract class ArgumentChain extends Runnable {
  #given = new Array<Argument>(this.kernel.slots.length);
  #count = 0;
  #types: unknown[] | undefined;

  /** What the kernel needs and allows on this device. */
  get limits(): KernelLimits {
    return structuredClone(this.kernel.description.limits);
  }

  /** A value, or data that the kernel reads. `type` is for drivers that report no signatures, and for a plain struct. */
  in(value: InputArgument, type?: TypeName | Pick<Struct, 'declaration'>): this {
    return this.#add('in', value, type);
  }

  /** Data that the kernel writes. An element that it skips keeps its value or becomes zero. */
  out(value: OutputArgument): this;
  out(value: OutputArgument, extra?: unknown): this {
    return this.#add('out', value, extra);
  }

  /** Data that the kernel reads and writes. */
  inout(value: OutputArgument): this;
  inout(value: OutputArgument, extra?: unknown): this {
    return this.#add('inout', value, extra);
  }

  /** Local memory for `count` elements of the declared type. */
  local(count: number): this {
    return this.#addLocal(count);
  }

  localFloats(count: number): this {
    return this.#addLocal(count, 'float');
  }

  localInts(count: number): this {
    return this.#addLocal(count, 'int');
  }

  /** All arguments, by name. Pointers that the kernel may write to are `inout`, others `in`, and local ones a count. */
  args(values: Readonly<Record<string, InputArgument>>): this {
    const { kernel } = this;
    const { slots } = kernel;
    if (this.#count > 0) {
      this.#reset();
      this.assertAlive();
      throw new EasyCLError(
        'ARGUMENT_COUNT',
        `${this.name}: args() gives all arguments. Do not mix it with in() and out().`,
      );
    }
    this.assertAlive();
    const names = Object.keys(
      typeof values === 'object' && values && !Array.isArray(values)
        ? values
        : checkRecord(`${this.name}: args()`, values),
    );
    for (let at = 0; at < names.length; at++)
      if (names[at] !== slots[at]?.parameter.name) indexOfParameter(kernel, names[at]);
    if (names.length < slots.length)
      throw this.#missingError(slots.filter(({ parameter }) => !Object.hasOwn(values, parameter.name)));
    for (let index = 0; index < slots.length; index++)
      this.#given[index] = bindByDeclaration(this.owner, kernel, index, values[slots[index]!.parameter.name]);
    this.#count = slots.length;
    return this;
  }

  /** Ends the chain with a kernel that keeps these arguments, for running many times. */
  bind(): BoundKernel {
    const types = this.#types ?? [];
    const args = this.takeArguments();
    this.assertAlive();
    return new BoundKernel(this.owner, this.executable, this.name, args, types);
  }

  override dispose(): void {
    this.#reset();
    super.dispose();
  }

  /** @internal */
  protected takeArguments(): Argument[] {
    const given = this.#given;
    const count = this.#count;
    const { slots } = this.kernel;
    this.#reset();
    if (count === slots.length) return given;
    this.assertAlive();
    throw this.#missingError(slots.slice(count));
  }

  #reset(): void {
    this.#given = new Array<Argument>(this.#given.length);
    this.#count = 0;
    this.#types = undefined;
  }

  #missingError(missing: readonly Slot[]): EasyCLError {
    const names = missing.map(({ parameter }) => parameter.name).join(', ');
    return new EasyCLError(
      'ARGUMENT_COUNT',
      `${this.kernel.signature} is missing ${names}. Give every argument before each run.`,
    );
  }

  #nextSlot(): Slot {
    this.assertAlive();
    const { kernel } = this;
    const slot = kernel.slots[this.#count];
    if (slot) return slot;
    const message = `${kernel.signature} takes ${kernel.slots.length} arguments, and got one more. Remove it.`;
    throw new EasyCLError('ARGUMENT_COUNT', message);
  }

  #add(direction: Direction, value: unknown, type: unknown): this {
    const index = this.#count;
    try {
      const slot = this.#nextSlot();
      if (type === undefined) {
        this.#given[index] = this.kernel.binders[index]!(value, direction, this.owner);
      } else if (
        direction !== 'in' ||
        (typeof value === 'number' && typeof type === 'object' && !(type instanceof Struct))
      ) {
        const advice = `An array knows its length: write ${direction}(array), or ${direction}(array.subarray(0, count)).`;
        throw new Mismatch('ARGUMENT_TYPE', `${direction}(count, array)`, advice);
      } else {
        this.#given[index] = bindTyped(slot, value, type, this.owner);
        (this.#types ??= [])[index] = type;
      }
      this.#count++;
      return this;
    } catch (error) {
      throw this.#abandon(index, error);
    }
  }

  #addLocal(count: unknown, scalar?: 'float' | 'int'): this {
    const index = this.#count;
    try {
      this.#given[index] = bindLocal(this.#nextSlot(), count, scalar);
      this.#count++;
      if (scalar) (this.#types ??= [])[index] = scalar;
      return this;
    } catch (error) {
      throw this.#abandon(index, error);
    }
  }

  #abandon(index: number, error: unknown): unknown {
    this.#reset();
    return Mismatch.at(this.kernel.slots[index]?.where ?? this.name, error);
  }
}
