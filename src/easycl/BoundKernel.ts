import { describe } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { Mismatch } from '../errors/Mismatch';
import { CLBuffer } from '../wrappers/CLBuffer';
import type { Direction } from '../wrappers/storage/Region';
import type { Argument, InputArgument } from './arguments/Argument';
import { bindLocal, bindTyped } from './arguments/binders';
import type { Executable } from './build/Executable';
import type { DeviceKernel, KernelOwner } from './launch/DeviceKernel';
import { Runnable } from './Runnable';

/** @internal */
export function indexOfParameter(kernel: DeviceKernel, key: unknown): number {
  const index = kernel.slots.findIndex(({ parameter }, at) => parameter.name === key || at === key);
  if (index >= 0) return index;
  const name = typeof key === 'string' ? `"${key}"` : describe(key);
  throw new EasyCLError('ARGUMENT_COUNT', `${kernel.signature} has no parameter ${name}. Use one of those names.`);
}

/** @internal Binds a value in the direction that the kernel's use of it implies, unless `direction` is given. */
export function bindByDeclaration(
  owner: KernelOwner,
  kernel: DeviceKernel,
  index: number,
  value: unknown,
  direction?: Direction,
): Argument {
  const slot = kernel.slots[index]!;
  const { kind, access, mayRead, mayWrite } = slot.parameter;
  // A host array stays `inout`, which checks a plain array's values.
  const isOutput =
    access === 'writeOnly' || (value instanceof CLBuffer && (value.access === 'writeOnly' || (mayWrite && !mayRead)));
  direction ??= access === 'readOnly' ? 'in' : isOutput ? 'out' : mayWrite ? 'inout' : 'in';
  try {
    return kind === 'local' ? bindLocal(slot, value) : kernel.binders[index]!(value, direction, owner);
  } catch (error) {
    throw Mismatch.at(slot.where, error);
  }
}

/** A kernel that keeps its arguments from run to run. Host arrays are read anew by each run. */
export class BoundKernel extends Runnable {
  readonly #args: Argument[];
  readonly #types: readonly unknown[];

  /** @internal `types` has the explicit type of each argument that was given one. */
  constructor(owner: KernelOwner, executable: Executable, name: string, args: Argument[], types: readonly unknown[]) {
    super(owner, executable, name);
    this.#args = args;
    this.#types = types;
  }

  /** Replaces one argument, by name or by position. It keeps its direction and its explicit type. */
  set(parameter: string | number, value: InputArgument): this {
    this.assertAlive();
    const { kernel, owner } = this;
    const index = indexOfParameter(kernel, parameter);
    const [slot, old, type] = [kernel.slots[index]!, this.#args[index]!, this.#types[index]];
    const direction = 'direction' in old ? old.direction : undefined;
    try {
      if (old.kind === 'local') this.#args[index] = bindLocal(slot, value, type as 'float' | 'int' | undefined);
      else if (type !== undefined) this.#args[index] = bindTyped(slot, value, type, owner);
      else this.#args[index] = bindByDeclaration(owner, kernel, index, value, direction);
    } catch (error) {
      throw Mismatch.at(slot.where, error);
    }
    return this;
  }

  /** @internal */
  protected takeArguments(): readonly Argument[] {
    return this.#args;
  }
}
