import type { Argument } from '../easycl/arguments/Argument';
import { inputsOf, valueOfInput } from '../easycl/checks/inputs';
import { uint8ViewOf } from '../layout/bytes';
import type { DeviceInfo } from '../opencl/devices';
import type { BufferPlan } from './buffers';
import { divide, type Division } from './divide';
import type { WholeLaunch } from './footprints';
import type { Pace } from './Schedule';

/** Everything about a launch that `divide` depends on. Argument values count only if the kernel's indexes use them. */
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

/** What a repeat of a launch can reuse. */
export interface CachedPlan {
  /** Cached, because the independence analysis takes milliseconds. */
  readonly division: Division;
  /** How the devices performed the last time. */
  pace?: Pace | undefined;
}

/**
 * Caches the plan of a kernel's last launch. A launch with other argument values can reuse the division but not the
 * pace, because the values may change how long each step takes.
 */
export class LastLaunch {
  private last: { readonly key: string; readonly values: string; readonly plan: CachedPlan } | undefined;

  /** The buffers that the last launch used on each device. */
  get buffers(): readonly BufferPlan[] {
    return this.last?.plan.division.buffers ?? [];
  }

  planFor(launch: WholeLaunch, devices: readonly DeviceInfo[]): CachedPlan {
    const { last } = this;
    const key = keyOf(launch, devices);
    const values = launch.args.map(valueOf).join(' ');
    if (last?.key === key && last.values === values) return last.plan;
    const plan = { division: last?.key === key ? last.plan.division : divide(launch, devices) };
    this.last = { key, values, plan };
    return plan;
  }
}
