import { describe } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { Mismatch } from '../errors/Mismatch';
import { CLBuffer } from '../wrappers/CLBuffer';
import type { Direction } from '../wrappers/storage/Region';
import type { Argument, InputArgument } from './arguments/Argument';
import { bindLocal, bindTyped } from './arguments/binders';
import type { Executable } from './build/Executable';
import type { KernelParameter } from './build/parameters';
import type { DeviceKernel, KernelOwner } from './launch/DeviceKernel';
import { Runnable } from './Runnable';

/** @internal The index of the parameter whose name or position is `key`. Throws if there is none. */
export function indexOfParameter(kernel: DeviceKernel, key: unknown): number {
  const index = kernel.slots.findIndex(({ parameter }, at) => parameter.name === key || at === key);
  if (index >= 0) return index;
  const name = typeof key === 'string' ? `"${key}"` : describe(key);
  throw new EasyCLError('ARGUMENT_COUNT', `${kernel.signature} has no parameter ${name}. Use one of those names.`);
}

function inferDirection({ access, mayRead, mayWrite }: KernelParameter, value: unknown): Direction {
  if (access === 'readOnly') return 'in';
  if (access === 'writeOnly') return 'out';
  if (value instanceof CLBuffer && (value.access === 'writeOnly' || (mayWrite && !mayRead))) return 'out';
  // A host array is never `out`, because `out` would accept a plain array's invalid values without an error.
  return mayWrite ? 'inout' : 'in';
}

/**
 * @internal Checks a value for the parameter at `index`. Unless `direction` is given, it is inferred from the
 * parameter's declaration and from what the kernel does with it.
 */
export function bindByDeclaration(
  owner: KernelOwner,
  kernel: DeviceKernel,
  index: number,
  value: unknown,
  direction?: Direction,
): Argument {
  const slot = kernel.slots[index]!;
  direction ??= inferDirection(slot.parameter, value);
  try {
    return slot.parameter.kind === 'local' ? bindLocal(slot, value) : kernel.binders[index]!(value, direction, owner);
  } catch (error) {
    throw Mismatch.at(slot.where, error);
  }
}

/**
 * A kernel that keeps its arguments from run to run. Get one from `bind()`. Each run reads the current contents of its
 * host arrays.
 */
export class BoundKernel extends Runnable {
  readonly #args: Argument[];
  readonly #types: readonly unknown[];

  /** @internal `types` has the explicit type of each argument that was given one. */
  constructor(owner: KernelOwner, executable: Executable, name: string, args: Argument[], types: readonly unknown[]) {
    super(owner, executable, name);
    this.#args = args;
    this.#types = types;
  }

  /**
   * Replaces one argument for the runs that follow. The new value has the old one's direction (`in`, `out` or `inout`),
   * and its explicit type if it had one.
   *
   * @param parameter - The parameter's name, or its position counted from 0.
   * @throws `ARGUMENT_COUNT` if there is no such parameter, or `ARGUMENT_TYPE` if the value does not suit it.
   * @example
   * ```ts
   * step.set('a', 6).run1d(y.length);
   * ```
   */
  set(parameter: string | number, value: InputArgument): this {
    this.assertAlive();
    const { kernel, owner } = this;
    const index = indexOfParameter(kernel, parameter);
    const slot = kernel.slots[index]!;
    const old = this.#args[index]!;
    const type = this.#types[index];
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
