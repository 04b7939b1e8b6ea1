import { invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { Mismatch } from '../errors/Mismatch';
import { Struct } from '../layout/struct';
import { CLBuffer } from '../wrappers/CLBuffer';
import type { Direction } from '../wrappers/storage/Region';
import type { Argument, Slot } from './arguments/Argument';
import { bindLocal, bindTyped } from './arguments/binders';
import { bindByDeclaration, indexOfParameter } from './BoundKernel';
import type { DeviceKernel, KernelOwner } from './launch/DeviceKernel';

/** @internal The method through which the user gave an argument. */
export type Method = Direction | 'local' | 'args';

/** @internal Checked arguments for a kernel's first `count` parameters. */
export interface ArgumentList {
  readonly owner: KernelOwner;
  readonly kernel: DeviceKernel;
  args: Argument[];
  count: number;
  /** The explicit type of each argument that was given one. */
  types: unknown[] | undefined;
}

/** @internal Checks a value against the next parameter, and adds it to the list. Throws if it does not fit. */
export function append(list: ArgumentList, method: Method, value: unknown, type: unknown): void {
  if (method === 'args') return appendByName(list, value as Record<string, unknown>);
  const { kernel, count } = list;
  if (count === kernel.slots.length) throw extraArgumentError(kernel);
  try {
    list.args[count] =
      method !== 'local' && type === undefined
        ? kernel.binders[count]!(value, method, list.owner)
        : bindExplicitly(list, method, value, type);
  } catch (error) {
    throw Mismatch.at(kernel.slots[count]!.where, error);
  }
  list.count++;
}

/** Handles `local(count)`, and any call with a second argument. C++ EasyCL's `in(count, array)` gets advice. */
function bindExplicitly(list: ArgumentList, method: Method, value: unknown, type: unknown): Argument {
  const slot = list.kernel.slots[list.count]!;
  if (type !== undefined) (list.types ??= [])[list.count] = type;
  if (method === 'local') return bindLocal(slot, value, type as 'float' | 'int' | undefined);
  if (method !== 'in' || (typeof value === 'number' && typeof type === 'object' && !(type instanceof Struct))) {
    const advice = `An array knows its length: write ${method}(array), or ${method}(array.subarray(0, count)).`;
    throw new Mismatch('ARGUMENT_TYPE', `${method}(count, array)`, advice);
  }
  return bindTyped(slot, value, type, list.owner);
}

/** Handles `args({ ... })`. */
function appendByName(list: ArgumentList, values: Record<string, unknown>): void {
  const { kernel } = list;
  const { slots } = kernel;
  const { name } = kernel.description;
  if (list.count > 0)
    throw new EasyCLError('ARGUMENT_COUNT', `${name}: args() gives all arguments. Do not mix it with in() and out().`);
  const isArray = Array.isArray(values) || ArrayBuffer.isView(values) || values instanceof CLBuffer;
  if (typeof values !== 'object' || values === null || isArray)
    throw invalid(`${name}: args()`, 'an object, with a value for each parameter name', values);
  const names = Object.keys(values);
  // indexOfParameter throws for an unknown name. A name that is in its declared position needs no search.
  for (let index = 0; index < names.length; index++)
    if (names[index] !== slots[index]?.parameter.name) indexOfParameter(kernel, names[index]);
  if (names.length < slots.length)
    throw missingArgumentsError(
      kernel,
      slots.filter(({ parameter }) => !Object.hasOwn(values, parameter.name)),
    );
  for (let index = 0; index < slots.length; index++)
    list.args[index] = bindByDeclaration(list.owner, kernel, index, values[slots[index]!.parameter.name]);
  list.count = slots.length;
}

function extraArgumentError({ signature, slots }: DeviceKernel): EasyCLError {
  return new EasyCLError(
    'ARGUMENT_COUNT',
    `${signature} takes ${slots.length} arguments, and got one more. Remove it.`,
  );
}

/** @internal */
export function missingArgumentsError({ signature }: DeviceKernel, missing: readonly Slot[]): EasyCLError {
  const names = missing.map(({ parameter }) => parameter.name).join(', ');
  return new EasyCLError('ARGUMENT_COUNT', `${signature} is missing ${names}. Give every argument before each run.`);
}
