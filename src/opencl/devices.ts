import { EasyCLError } from '../errors/EasyCLError';
import { warnOnce } from '../errors/warnOnce';
import { api } from './api';
import { DEVICE, DEVICE_TYPE, PLATFORM, STATUS } from './constants';
import { watchDriverVariables } from './driverVariables';
import type { DeviceHandle, PlatformHandle } from './handles';
import { Info, listHandles } from './info';
import { absentServerError, failsForAbsentServer, isPoclRemote, serverOfListed } from './remote/servers';
import { listingRemoteDevices } from './remote/wrapper';
import { keepingSignalHandlers } from './signals';
import { withStartLock } from './startLock';
import { DriverError, NO_PLATFORM } from './status';

export { vanishedError } from './remote/servers';

/** An OpenCL driver. */
export interface PlatformInfo {
  /** The `cl_platform_id`. */
  readonly id: number;
  readonly index: number;
  readonly name: string;
  readonly vendor: string;
  readonly version: string;
}

/** A device and its limits. Sizes of memory are in bytes. */
export interface DeviceInfo {
  /** The `cl_device_id`. */
  readonly id: number;
  /** Its place among all devices. */
  readonly index: number;
  /** Its place among its platform's devices. */
  readonly indexInPlatform: number;
  readonly platform: PlatformInfo;
  readonly name: string;
  /** For a device of PoCL-Remote: where it is, as `host:port/index`. */
  readonly server?: string;
  readonly vendor: string;
  readonly type: 'gpu' | 'accelerator' | 'cpu' | 'custom';
  readonly version: string;
  readonly driverVersion: string;
  readonly extensions: readonly string[];
  readonly builtInKernels: readonly string[];
  readonly computeUnits: number;
  readonly maxWorkGroupSize: number;
  readonly maxWorkItemSizes: readonly number[];
  readonly addressBits: number;
  readonly globalMemorySize: number;
  readonly localMemorySize: number;
  readonly maxAllocSize: number;
  readonly maxConstantBufferSize: number;
  /** A sub-buffer starts at a multiple of this many bytes. */
  readonly baseAlignment: number;
  readonly sharesHostMemory: boolean;
  readonly supportsDouble: boolean;
  readonly supportsImages: boolean;
}

function typeOf(bits: number): DeviceInfo['type'] {
  if (bits & DEVICE_TYPE.GPU) return 'gpu';
  if (bits & DEVICE_TYPE.ACCELERATOR) return 'accelerator';
  return bits & DEVICE_TYPE.CPU ? 'cpu' : 'custom';
}

export function deviceProperties(id: number): Info {
  return new Info('clGetDeviceInfo', [id]);
}

export function readDevice(
  id: number,
  place: Pick<DeviceInfo, 'index' | 'indexInPlatform' | 'platform' | 'server'>,
): DeviceInfo {
  const info = deviceProperties(id);
  const version = info.text(DEVICE.VERSION);
  const extensions = info.text(DEVICE.EXTENSIONS).split(' ').filter(Boolean);
  const before12 = /^OpenCL 1\.[01]\b/.test(version);
  return Object.freeze({
    id,
    index: place.index,
    indexInPlatform: place.indexInPlatform,
    platform: place.platform,
    name: info.text(DEVICE.NAME),
    ...(place.server !== undefined && isPoclRemote({ version }) && { server: place.server }),
    vendor: info.text(DEVICE.VENDOR),
    type: typeOf(info.number(DEVICE.TYPE)),
    version,
    driverVersion: info.text(DEVICE.DRIVER_VERSION),
    extensions,
    builtInKernels: before12 ? [] : info.text(DEVICE.BUILT_IN_KERNELS).split(';').filter(Boolean),
    computeUnits: info.number(DEVICE.MAX_COMPUTE_UNITS),
    maxWorkGroupSize: info.number(DEVICE.MAX_WORK_GROUP_SIZE),
    maxWorkItemSizes: info.sizes(DEVICE.MAX_WORK_ITEM_SIZES),
    addressBits: info.number(DEVICE.ADDRESS_BITS),
    globalMemorySize: info.number(DEVICE.GLOBAL_MEM_SIZE),
    localMemorySize: info.number(DEVICE.LOCAL_MEM_SIZE),
    maxAllocSize: info.number(DEVICE.MAX_MEM_ALLOC_SIZE),
    maxConstantBufferSize: info.number(DEVICE.MAX_CONSTANT_BUFFER_SIZE),
    baseAlignment: info.number(DEVICE.MEM_BASE_ADDR_ALIGN) / 8,
    sharesHostMemory: info.number(DEVICE.HOST_UNIFIED_MEMORY) !== 0,
    supportsDouble: extensions.includes('cl_khr_fp64'),
    supportsImages: info.number(DEVICE.IMAGE_SUPPORT) !== 0,
  });
}

/** Every device of every platform. One broken driver does not hide the others' devices. */
export function listDevices(): DeviceInfo[] {
  return withStartLock(() => keepingSignalHandlers(() => listingRemoteDevices(readDevices)));
}

function deviceHandlesOf(platform: PlatformInfo): DeviceHandle[] {
  try {
    return listHandles<DeviceHandle>(
      'clGetDeviceIDs',
      (...list) => api.clGetDeviceIDs(platform.id as PlatformHandle, DEVICE_TYPE.ALL, ...list),
      STATUS.DEVICE_NOT_FOUND,
    );
  } catch (error) {
    const isAbsent = error instanceof DriverError && failsForAbsentServer(error.status);
    throw isAbsent ? absentServerError() : error;
  }
}

function readDevices(): DeviceInfo[] {
  watchDriverVariables();
  const devices: DeviceInfo[] = [];
  const failures: unknown[] = [];
  listHandles<PlatformHandle>('clGetPlatformIDs', api.clGetPlatformIDs, NO_PLATFORM).forEach((id, index) => {
    try {
      const info = new Info('clGetPlatformInfo', [id]);
      const platform = Object.freeze({
        id,
        index,
        name: info.text(PLATFORM.NAME),
        vendor: info.text(PLATFORM.VENDOR),
        version: info.text(PLATFORM.VERSION),
      });
      deviceHandlesOf(platform).forEach((device, indexInPlatform) => {
        const server = serverOfListed(device, devices);
        devices.push(readDevice(device, { index: devices.length, indexInPlatform, platform, server }));
      });
    } catch (error) {
      failures.push(error);
    }
  });
  if (devices.length === 0 && failures.length > 0) throw failures[0];
  // Otherwise the script would run on a local device without a word.
  for (const failure of failures) {
    if (failure instanceof EasyCLError && failure.code === 'NO_DEVICE')
      warnOnce('servers', failure.message, 'EASYCL_SERVER');
  }
  return devices;
}
