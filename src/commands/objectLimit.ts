import { EasyCLError } from '../errors/EasyCLError';
import type { DeviceInfo } from '../opencl/devices';
import { serverOf } from '../opencl/servers';

/** For a driver that `listsFewObjects`. A build or a launch makes a few more than are counted here. */
const MAX_OBJECTS = 2000;

interface Holder {
  readonly device: DeviceInfo;
  readonly resources: { readonly size: number };
  readonly releases: { readonly size: number };
}

/** Whether `contexts` hold as many objects on the server of `device` as it can list. */
export function isServerFull(device: DeviceInfo, contexts: Iterable<Holder>): boolean {
  const neighbours = [...contexts].filter((context) => serverOf(context.device) === serverOf(device));
  return (
    neighbours.reduce((count, { resources, releases }) => count + resources.size + releases.size, 0) >= MAX_OBJECTS
  );
}

export function serverFullError({ name }: DeviceInfo): EasyCLError {
  return new EasyCLError(
    'LIMIT_EXCEEDED',
    `The driver of ${name} can hold ${MAX_OBJECTS} buffers, programs and kernels on one server. ` +
      'Dispose those that you no longer need, or put small arrays into one buffer.',
  );
}
