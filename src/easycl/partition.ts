import type { Context, ContextOwner } from '../commands/Context';
import type { DeviceInfo } from '../opencl/devices';
import { releaseDevice, subDevices } from '../opencl/platform';
import { Cleanup } from '../opencl/Resource';

/**
 * Keeps a parent from being garbage-collected while a sub-device is in use, since releasing it releases its
 * sub-devices.
 */
const parents = new WeakMap<ContextOwner, ContextOwner>();

/**
 * Makes the release of `parent` release `child` too. This is a separate function so that its closures capture no
 * `EasyCL`, which could then never be garbage-collected.
 */
function adopt(parent: Context, child: Context): void {
  const link = new Cleanup(parent.resources, () => child.release());
  child.parent = parent;
  child.onFree = () => {
    link.release();
    releaseDevice(child.device);
  };
}

/** Splits the parent's device into sub-devices with `counts` compute units, and calls `open` on each. */
export function partition<T extends ContextOwner>(
  parent: T,
  counts: readonly number[],
  open: (device: DeviceInfo) => T,
): T[] {
  parent.context.assertOpen();
  const devices = subDevices(parent.context.device, counts);
  const parts: T[] = [];
  try {
    for (const device of devices) {
      const part = open(device);
      adopt(parent.context, part.context);
      parents.set(part, parent);
      parts.push(part);
    }
    return parts;
  } catch (error) {
    for (const part of parts) part.context.release();
    devices.slice(parts.length).forEach(releaseDevice);
    throw error;
  }
}
