import { checkCount, checkString, invalid } from '../errors/checks';
import { EasyCLError } from '../errors/EasyCLError';
import { api } from './api';
import { DEVICE } from './constants';
import { type DeviceInfo, deviceProperties, readDevice } from './devices';
import { type DeviceHandle, getWord, type PlatformHandle, words } from './handles';
import { check } from './status';

/** Driver calls that need a platform or a device, but no context. */

/** The address of an extension's function, or undefined if the device's platform has no function of that name. */
export function extensionFunction({ platform }: DeviceInfo, name: string): bigint | undefined {
  const address = api.clGetExtensionFunctionAddressForPlatform(
    platform.id as PlatformHandle,
    checkString("The function's name", name),
  );
  return address ? BigInt(address) : undefined;
}

export function unloadCompiler({ platform }: DeviceInfo): void {
  check('clUnloadPlatformCompiler', api.clUnloadPlatformCompiler(platform.id as PlatformHandle));
}

export function releaseDevice({ id }: DeviceInfo): void {
  api.clReleaseDevice(id as DeviceHandle);
}

/** One sub-device for each count of compute units. Each must be given to `releaseDevice`. */
export function subDevices(device: DeviceInfo, counts: readonly number[]): DeviceInfo[] {
  if (!Array.isArray(counts) || counts.length === 0)
    throw invalid("partition's argument", 'an array of counts of compute units', counts);
  const units = counts.map((count) => checkCount('Each count of compute units', count, 1));
  const properties = deviceProperties(device.id);
  const maxSubDevices = properties.number(DEVICE.PARTITION_MAX_SUB_DEVICES);
  if (maxSubDevices < 1 || !properties.sizes(DEVICE.PARTITION_PROPERTIES).includes(DEVICE.PARTITION_BY_COUNTS)) {
    throw new EasyCLError(
      'UNSUPPORTED',
      `${device.name} cannot be split into sub-devices. Use several queues instead.`,
    );
  }
  if (units.length > maxSubDevices || units.reduce((sum, count) => sum + count) > device.computeUnits) {
    const limit = `${device.name} has ${device.computeUnits} compute units, for at most ${maxSubDevices} sub-devices`;
    throw new EasyCLError('LIMIT_EXCEEDED', `partition: [${units.join(', ')}] is too much: ${limit}.`);
  }
  const ids = words(units.map(() => 0));
  const request = words([DEVICE.PARTITION_BY_COUNTS, ...units, 0, 0]);
  check('clCreateSubDevices', api.clCreateSubDevices(device.id as DeviceHandle, request, units.length, ids, null));
  try {
    return units.map((_, index) => readDevice(getWord(ids, index), device));
  } catch (error) {
    units.forEach((_, index) => api.clReleaseDevice(getWord(ids, index) as DeviceHandle));
    throw error;
  }
}
