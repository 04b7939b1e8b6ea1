// This folder works around the faults of PoCL-Remote, a driver that runs kernels on other machines, by wrapping entries
// of the function table. This file installs the wrappers. Read `senders.ts` next: it explains the race in the driver
// that `commands.ts`, `lifetimes.ts` and `reuse.ts` also exist to avoid.

import { watchCommands } from './commands';
import { trackObjects } from './lifetimes';
import { hideEmptyBinaries, reportRequiredSizes } from './queries';
import { reuseContextsAndQueues } from './reuse';
import { findingSenders } from './senders';
import { isPoclRemote, type RemoteDevice, remoteDevices, serverAddresses } from './servers';

/**
 * Runs `list`, and wraps the function table the first time that the result includes a PoCL-Remote device. Callers can
 * then treat that driver like any other. Each thread has its own table, and so its own wrappers.
 */
export function listingRemoteDevices<Device extends RemoteDevice & { version: string }>(
  list: () => Device[],
): Device[] {
  if (serverAddresses().length === 0) return list();
  const devices = findingSenders(list);
  if (remoteDevices.length === 0 && devices.some(isPoclRemote)) {
    remoteDevices.push(...devices.filter(isPoclRemote));
    reuseContextsAndQueues();
    trackObjects();
    watchCommands();
    hideEmptyBinaries();
    reportRequiredSizes();
  }
  return devices;
}
