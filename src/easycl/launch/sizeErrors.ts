import { EasyCLError } from '../../errors/EasyCLError';
import { roundUp } from '../../layout/arithmetic';
import { DriverError } from '../../opencl/status';
import { type LaunchLimits, product, showSizes, type Sizes } from './LaunchLimits';

export function sizeError({ kernel }: LaunchLimits, message: string): EasyCLError {
  return new EasyCLError('INVALID_SIZE', `${kernel}: ${message}`);
}

/** The divisors of `size` just below and just above `near`. The upper one is left out if it exceeds `most`. */
function nearestDivisors(size: number, near: number, most: number): number[] {
  let [below, above] = [near, near];
  while (size % below !== 0) below--;
  while (above <= most && size % above !== 0) above++;
  return above <= most ? [below, above] : [below];
}

/** For a local size that does not divide the global size, when the launch cannot be split. */
export function unevenError(limits: LaunchLimits, global: number[], local: number[], why: string): EasyCLError {
  const up = global.map((size, axis) => roundUp(local[axis]!, size));
  const down = global.map((size, axis) => size - (size % local[axis]!));
  const globals = (down.includes(0) ? [up] : [down, up]).map(showSizes).join(' or ');
  const divisors = global.map((size, axis) => nearestDivisors(size, local[axis]!, limits.maxWorkGroupSize));
  const locals = global.length === 1 ? divisors[0]!.join(' or ') : showSizes(divisors.map(([below]) => below!));
  return new EasyCLError(
    'UNEVEN_LAUNCH',
    `${limits.kernel}: the local size ${showSizes(local)} does not divide the global size ${showSizes(global)}, and the ` +
      `remainder cannot run as a second launch because ${why}. Pass { roundUp: true } to run ${showSizes(up)} work-items, ` +
      `if the kernel checks its bounds; or use a global size of ${globals}` +
      (limits.requiredWorkGroupSize ? '.' : `; or a local size of ${locals}.`),
  );
}

export function tooLargeError(limits: LaunchLimits, local: Sizes, limit: string): EasyCLError {
  const problem = `the local size ${showSizes(local)} is too large: ${limits.device} allows ${limit}`;
  return sizeError(limits, `${problem}. Use a smaller one, or leave it out.`);
}

/** For a work-group that is above this kernel's own limit. */
export function kernelLimitError(limits: LaunchLimits, local: Sizes): EasyCLError {
  const { maxWorkGroupSize, usesWorkGroups, requiredWorkGroupSize, device } = limits;
  const limit = `${maxWorkGroupSize} work-items in a group of this kernel`;
  if (!requiredWorkGroupSize)
    return tooLargeError(
      limits,
      local,
      `${limit}, which cannot be given smaller groups unasked because ${usesWorkGroups}`,
    );
  const problem = `the kernel requires the local size ${showSizes(local)}, but ${device} allows ${limit}`;
  return sizeError(limits, `${problem}. Lower its reqd_work_group_size.`);
}

/** Replaces a driver's error with a clearer one if the work-group is above the kernel's reported limit. */
export function explainRefusal(limits: LaunchLimits, local: Sizes, error: unknown): unknown {
  if (!(error instanceof DriverError) || product(local) <= limits.maxWorkGroupSize) return error;
  return Object.assign(kernelLimitError(limits, local), { cause: error });
}

export function privateMemoryError({ kernel, device, privateBytes, maxGroupPrivateBytes }: LaunchLimits): EasyCLError {
  const most = Math.floor(maxGroupPrivateBytes / privateBytes);
  const problem = `${kernel} needs ${privateBytes} bytes of private memory for each work-item, and ${device} has ${maxGroupPrivateBytes} for a group`;
  const smaller = `Use a local size of at most ${most}, or smaller private arrays`;
  const advice = most > 0 ? smaller : 'Move its private arrays to global memory';
  return new EasyCLError('LIMIT_EXCEEDED', `${problem}. ${advice}.`);
}
