import type { Argument } from '../easycl/arguments/Argument';
import { inputsOf, valueOfInput } from '../easycl/checks/inputs';
import { uint8ViewOf } from '../layout/bytes';
import type { DeviceInfo } from '../opencl/devices';
import { divide, type Division } from './divide';
import type { WholeLaunch } from './footprints';
import type { Pace } from './Schedule';

/** All that `divide` reads, for one kernel. Of the values, only those that its indexes use count. */
function keyOf({ kernel, args, byteLengths, shape, sliced }: WholeLaunch, devices: readonly DeviceInfo[]): string {
  const terms = kernel.description.summary.indexes?.terms ?? [];
  return [
    shape.global,
    shape.local,
    shape.offset,
    byteLengths,
    sliced,
    args.map((argument) => (argument.kind === 'host' ? argument.direction : '')),
    inputsOf(terms, kernel.slots).map((input) => valueOfInput(args, input)),
    devices.map(({ id }) => id),
  ].join(' ');
}

function valueOf(argument: Argument): string {
  if (argument.kind === 'scalar') return String(argument.value);
  return argument.kind === 'bytes' ? uint8ViewOf(argument.bytes).join() : '';
}

/** What a launch leaves for one that repeats it. */
export interface Precedent {
  /** Cached, because the independence analysis takes milliseconds. */
  readonly division: Division;
  pace?: Pace | undefined;
}

/** A kernel's last launch. Other values can mean other work, so they keep at most its division. */
export class LastLaunch {
  private last: { readonly key: string; readonly values: string; readonly precedent: Precedent } | undefined;

  precedentFor(launch: WholeLaunch, devices: readonly DeviceInfo[]): Precedent {
    const [{ last }, key, values] = [this, keyOf(launch, devices), launch.args.map(valueOf).join(' ')];
    if (last?.key === key && last.values === values) return last.precedent;
    const precedent = { division: last?.key === key ? last.precedent.division : divide(launch, devices) };
    this.last = { key, values, precedent };
    return precedent;
  }
}
