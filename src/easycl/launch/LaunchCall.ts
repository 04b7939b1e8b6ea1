import type { CallNeeds } from '../../commands/CLQueue';
import type { HostUse } from '../../commands/hostClaims';
import type { Argument } from '../arguments/Argument';

export interface LaunchOptions {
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

/** A copy that the caller's later changes cannot reach, for a run that may start late. */
export function snapshotOf<Call extends LaunchCall>({
  args,
  global,
  local,
  options,
}: Call): LaunchCall & Pick<Call, 'options'> {
  return {
    args: [...args],
    global: copyOfSizes(global),
    local: copyOfSizes(local),
    options: options && { ...options, offset: copyOfSizes(options.offset) },
  };
}

export function needsOf(args: readonly Argument[]): CallNeeds {
  const [objects, hostArrays]: [object[], HostUse[]] = [[], []];
  for (const argument of args) {
    if (argument.kind === 'buffer') objects.push(argument.region.storage);
    else if (argument.kind === 'object') objects.push(argument.object);
    else if (argument.kind === 'host') hostArrays.push({ array: argument.value, writes: argument.direction !== 'in' });
  }
  return { objects, hostArrays };
}
