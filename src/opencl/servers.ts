import { EasyCLError } from '../errors/EasyCLError';

/** PoCL-Remote's servers. No query gives a device's server, so they are read from the variables that the driver reads. */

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
