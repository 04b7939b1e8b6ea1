import type { CommandOptions } from '../../commands/CLQueue';
import type { ContextOwner } from '../../commands/Context';
import { reading, type Use } from '../../commands/tracker';
import type { Argument, Slot } from '../arguments/Argument';

export interface LaunchOptions extends CommandOptions {
  readonly offset?: unknown;
  readonly roundUp?: boolean;
  readonly checkLengths?: boolean;
  readonly label?: string;
}

/** One run of a kernel, as it was asked for. The arguments are checked; the sizes are not yet. */
export interface LaunchCall {
  readonly args: readonly Argument[];
  readonly global: unknown;
  readonly local: unknown;
  readonly options: LaunchOptions | undefined;
}

export const copyOfSizes = (sizes: unknown): unknown => (Array.isArray(sizes) ? sizes.slice() : sizes);

export function isSameSizes(a: unknown, b: unknown): boolean {
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a[0] === b[0] && a[1] === b[1] && a[2] === b[2];
}

/** A copy that the caller's later changes cannot reach, for a run that may start late. */
export function snapshotOf({ args, global, local, options }: LaunchCall): LaunchCall {
  const copied = options && { ...options, offset: copyOfSizes(options.offset) };
  return { args: [...args], global: copyOfSizes(global), local: copyOfSizes(local), options: copied };
}

const NOTHING = reading(undefined);

/** What a call with these arguments declares. A buffer or an image may have been disposed since it was given. */
export function usesOf(owner: ContextOwner, args: readonly Argument[], slots?: readonly Slot[]): Use[] {
  const uses = new Array<Use>(args.length);
  for (let index = 0; index < args.length; index++) {
    const argument = args[index]!;
    const where = slots?.[index]!.where ?? 'An argument';
    if (argument.kind === 'buffer') uses[index] = argument.region.check(where, owner);
    else if (argument.kind === 'object') uses[index] = argument.object.check(where, owner);
    else
      uses[index] =
        argument.kind === 'host' ? { target: argument.value, writes: argument.direction !== 'in' } : NOTHING;
  }
  return uses;
}
