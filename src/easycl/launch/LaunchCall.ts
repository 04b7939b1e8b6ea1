import type { CommandOptions } from '../../commands/CLQueue';
import type { ContextOwner } from '../../commands/Context';
import { hostRead, type Use } from '../../commands/tracker';
import type { Argument, Slot } from '../arguments/Argument';

export interface LaunchOptions extends CommandOptions {
  readonly offset?: unknown;
  readonly roundUp?: boolean;
  readonly checkLengths?: boolean;
  readonly label?: string;
}

/** One launch as the user requested it. The arguments are already validated; the sizes are not. */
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

/** Copies a call that may start later, so that the caller's later changes to its arrays of sizes do not affect it. */
export function snapshotOf({ args, global, local, options }: LaunchCall): LaunchCall {
  const copied = options && { ...options, offset: copyOfSizes(options.offset) };
  return { args: [...args], global: copyOfSizes(global), local: copyOfSizes(local), options: copied };
}

/** The placeholder for an argument that uses no memory. */
const NO_USE = hostRead(undefined);

/**
 * The memory that a call with these arguments uses, for the dependency tracker. Throws if a buffer or an image was
 * disposed after it was passed.
 */
export function usesOf(owner: ContextOwner, args: readonly Argument[], slots?: readonly Slot[]): Use[] {
  const uses = new Array<Use>(args.length);
  for (let index = 0; index < args.length; index++) {
    const argument = args[index]!;
    const where = slots?.[index]!.where ?? 'An argument';
    if (argument.kind === 'buffer') uses[index] = argument.region.check(where, owner);
    else if (argument.kind === 'object') uses[index] = argument.object.check(where, owner);
    else if (argument.kind === 'host') uses[index] = { target: argument.value, writes: argument.direction !== 'in' };
    else uses[index] = NO_USE;
  }
  return uses;
}
