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

export { disconnectedError } from './remote/servers';

/** An OpenCL platform: one installed driver, which offers any number of devices. */
export interface PlatformInfo {
  /** The `cl_platform_id` handle, as a number. It is valid only in this process. */
  readonly id: number;
  /** The platform's position among all platforms, counting from 0. */
  readonly index: number;
  /** The driver's name, such as `Portable Computing Language` or `NVIDIA CUDA`. */
  readonly name: string;
  /** Who makes the driver. */
  readonly vendor: string;
  /** The OpenCL version that the platform supports, then the vendor's own text, such as `OpenCL 3.0 PoCL 3.1`. */
  readonly version: string;
}

/** A device that can run kernels, such as a GPU or a CPU, and its limits as its driver reports them. */
export interface DeviceInfo {
  /** The `cl_device_id` handle, as a number. It is valid only in this process. */
  readonly id: number;
  /** The device's position among the devices of all platforms, counting from 0. A sub-device has its parent's. */
  readonly index: number;
  /** The device's position among its own platform's devices, counting from 0. A sub-device has its parent's. */
  readonly indexInPlatform: number;
  /** The platform (driver) that offers the device. */
  readonly platform: PlatformInfo;
  /** The device's name, which is usually its model. */
  readonly name: string;
  /** For a device on another machine, through PoCL-Remote: its address, as `host:port/index`. Otherwise absent. */
  readonly server?: string;
  /** Who makes the device. */
  readonly vendor: string;
  /** The kind of device. `'custom'` stands for any kind but the other three. */
  readonly type: 'gpu' | 'accelerator' | 'cpu' | 'custom';
  /** The OpenCL version that the device supports, then the vendor's own text, such as `OpenCL 3.0 CUDA`. */
  readonly version: string;
  /** The driver's own version, in the vendor's format. */
  readonly driverVersion: string;
  /** The names of the OpenCL extensions that the device supports, such as `cl_khr_fp64`. */
  readonly extensions: readonly string[];
  /** The names of the kernels built into the device, for `cl.loadBuiltInKernels()`. Most devices have none. */
  readonly builtInKernels: readonly string[];
  /** The number of compute units, such as a CPU's threads or a GPU's multiprocessors. A work-group runs on one unit. */
  readonly computeUnits: number;
  /** The most work-items in one work-group, over all dimensions together. A kernel's own limit may be lower. */
  readonly maxWorkGroupSize: number;
  /** The most work-items along each dimension of one work-group, as `[x, y, z]`. */
  readonly maxWorkItemSizes: readonly number[];
  /** The width of the device's addresses, in bits: 32 or 64. */
  readonly addressBits: number;
  /** The size of global memory, which holds all buffers and images, in bytes. */
  readonly globalMemorySize: number;
  /** The `local` memory that one work-group can use, in bytes. */
  readonly localMemorySize: number;
  /** The size of the largest single buffer, in bytes. */
  readonly maxAllocSize: number;
  /** The size of the largest buffer that a `constant` pointer can take, in bytes. */
  readonly maxConstantBufferSize: number;
  /** The alignment of sub-buffers, in bytes: each must start at a multiple of this within its parent. */
  readonly baseAlignment: number;
  /** Whether the device uses the host's memory, as CPUs and integrated GPUs do, so that arrays may need no copying. */
  readonly sharesHostMemory: boolean;
  /** Whether kernels can use `double` (the `cl_khr_fp64` extension). */
  readonly supportsDouble: boolean;
  /** Whether kernels can use images and samplers. */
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
  const isBeforeOpenCL12 = /^OpenCL 1\.[01]\b/.test(version);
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
    builtInKernels: isBeforeOpenCL12 ? [] : info.text(DEVICE.BUILT_IN_KERNELS).split(';').filter(Boolean),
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
    const isServerAbsent = error instanceof DriverError && failsForAbsentServer(error.status);
    throw isServerAbsent ? absentServerError() : error;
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
  // Warn of an unreachable PoCL-Remote server, or the script would silently run on a local device instead.
  for (const failure of failures) {
    if (failure instanceof EasyCLError && failure.code === 'NO_DEVICE')
      warnOnce('servers', failure.message, 'EASYCL_SERVER');
  }
  return devices;
}
