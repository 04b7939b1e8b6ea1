import { inputOf } from '../easycl/launch/lengths/LengthCheck';
import type { DeviceInfo } from '../opencl/devices';
import { divide, type Division, type WholeLaunch } from './divide';

/** All that `divide` reads, for one kernel. Of the values, only those that its indexes use count. */
function keyOf({ kernel, args, byteLengths, shape }: WholeLaunch, devices: readonly DeviceInfo[]): string {
  const terms = kernel.description.summary.indexes?.terms ?? [];
  return [
    shape.global,
    shape.local,
    shape.offset,
    byteLengths,
    args.map((argument) => (argument.kind === 'host' ? argument.direction : '')),
    terms.flatMap((term) =>
      term[0] === 'argument' ? inputOf(kernel.slots, args, { index: term[1], lane: term[2] }) : [],
    ),
    devices.map(({ type }) => type),
  ].join(' ');
}

/** A kernel's last division. The proof takes milliseconds, in which no device works, and most launches repeat the one before. */
export class LastDivision {
  private last: { readonly key: string; readonly division: Division } | undefined;

  of(launch: WholeLaunch, devices: readonly DeviceInfo[]): Division {
    const key = keyOf(launch, devices);
    if (this.last?.key !== key) this.last = { key, division: divide(launch, devices) };
    return this.last.division;
  }
}
