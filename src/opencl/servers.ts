import { EasyCLError } from '../errors/EasyCLError';
import { STATUS } from './constants';

/** PoCL-Remote's servers. No query gives a device's server, so they are read from the variables that the driver reads. */

interface Remote {
  readonly name: string;
  readonly server?: string;
}

/** The driver passes on the name, type and driver version of the server's device, and adds to its version. */
export const isPoclRemote = ({ version }: { version: string }): boolean => version.includes('HSTR: pocl-remote');

/** Tested: if one of its servers does not answer, the driver lists no device, and gives `CL_INVALID_DEVICE`. */
export const failsForAbsentServer = (status: number): boolean =>
  status === STATUS.INVALID_DEVICE && serverAddresses().length > 0;

/** A device's server, without the device's index there. */
export const serverOf = ({ server }: Remote): string | undefined => server?.split('/')[0];

let addresses: readonly string[] | undefined;

/** The address of each remote device, in the driver's order, as it was when the driver started. */
export function serverAddresses(): readonly string[] {
  const { env } = process;
  return (addresses ??= (env.POCL_DEVICES ?? '')
    .split(' ')
    .filter((name) => name === 'remote')
    .map((_, index) => env[`POCL_REMOTE${index}_PARAMETERS`] || `POCL_REMOTE${index}_PARAMETERS (not set)`));
}

export function absentServerError(): EasyCLError {
  return new EasyCLError(
    'NO_DEVICE',
    `PoCL-Remote could not reach a server or its device, and so offers none. It tried ${serverAddresses().join(', ')}. ` +
      'Start pocld on each, or take the absent one out of POCL_DEVICES and POCL_REMOTE<n>_PARAMETERS.',
  );
}

export function lostServerError(device: Remote, gone: Remote): EasyCLError {
  const others = serverOf(gone) === serverOf(device) ? '' : ', and PoCL-Remote cannot go on with the others';
  return new EasyCLError(
    'DEVICE_LOST',
    `The device ${device.name} is lost: the server ${serverOf(gone)} has gone${others}. ` +
      'Check that server and the connection, and start this process again.',
  );
}
