import { watchCommands } from './commands';
import { trackObjects } from './lifetimes';
import { hideEmptyBinaries, reportRequiredSizes } from './queries';
import { reuseContextsAndQueues } from './reuse';
import { findingSenders } from './senders';
import { isPoclRemote, type RemoteDevice, remoteDevices, serverAddresses } from './servers';

/**
 * Runs `list`, and wraps the function table the first time that it gives a device of PoCL-Remote. The wrapper works around that
 * driver's faults, so that callers can treat it as any other. Each thread has its own table, and so its own wrapper.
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
