import { EasyCLError } from '../../errors/EasyCLError';
import { api } from '../api';
import { DEVICE, STATUS } from '../constants';
import { type DeviceHandle, getWord, words } from '../handles';

/**
 * PoCL-Remote's servers. No OpenCL query gives a device's server, so the addresses come from the environment variables
 * that configure the driver.
 */

export interface RemoteDevice {
  readonly id: number;
  readonly name: string;
  readonly server?: string;
}

/** PoCL-Remote reports the name, type and driver version of the server's device, so only `version` identifies it. */
export const isPoclRemote = ({ version }: { version: string }): boolean => version.includes('HSTR: pocl-remote');

/** Tested: if one of its servers does not answer, the driver lists no device, and gives `CL_INVALID_DEVICE`. */
export const failsForAbsentServer = (status: number): boolean =>
  status === STATUS.INVALID_DEVICE && serverAddresses().length > 0;

/** A device's server, without the device's index there. */
export const serverOf = ({ server }: RemoteDevice): string | undefined => server?.split('/')[0];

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

function lostServerError(device: RemoteDevice, gone: RemoteDevice): EasyCLError {
  const others = serverOf(gone) === serverOf(device) ? '' : ', and PoCL-Remote cannot go on with the others';
  return new EasyCLError(
    'DEVICE_LOST',
    `The device ${device.name} is lost: the server ${serverOf(gone)} has gone${others}. ` +
      'Check that server and the connection, and start this process again.',
  );
}

/** The remote devices as they were first listed. Later listings by the driver leave out a device that has gone. */
export const remoteDevices: RemoteDevice[] = [];

/** The address that the device `id` has if it is remote. `earlier` holds the devices that are listed before it. */
export function serverOfListed(id: number, earlier: readonly { version: string }[]): string | undefined {
  return (
    remoteDevices.find((device) => device.id === id)?.server ?? serverAddresses()[earlier.filter(isPoclRemote).length]
  );
}

/** The device or sub-device with this id, if it is on a server. */
export function remoteDevice(id: number): RemoteDevice | undefined {
  const listed = remoteDevices.find((device) => device.id === id);
  if (listed) return listed;
  const parentOut = words([0]);
  api.clGetDeviceInfo(id as DeviceHandle, DEVICE.PARENT_DEVICE, parentOut.byteLength, parentOut, null);
  const parent = getWord(parentOut) === 0 ? undefined : remoteDevice(getWord(parentOut));
  return parent && { ...parent, id };
}

const availableOut = new Uint32Array(1);

/**
 * The `DEVICE_LOST` error for a remote device, if its server or any other has gone. Tested: the servers of one client
 * report to each other, and a server that cannot reach another stops responding, though it still counts as available.
 */
export function disconnectedError(device: RemoteDevice): EasyCLError | undefined {
  const gone = [device, ...remoteDevices].find(
    ({ id }) =>
      api.clGetDeviceInfo(id as DeviceHandle, DEVICE.AVAILABLE, 4, availableOut, null) !== 0 || availableOut[0] === 0,
  );
  return gone && lostServerError(device, gone);
}
