import { EasyCLError } from '../errors/EasyCLError';

/** The names of statuses -1, -2 and so on, without `CL_`. */
const RUNTIME_ERROR_NAMES = `DEVICE_NOT_FOUND DEVICE_NOT_AVAILABLE COMPILER_NOT_AVAILABLE MEM_OBJECT_ALLOCATION_FAILURE
  OUT_OF_RESOURCES OUT_OF_HOST_MEMORY PROFILING_INFO_NOT_AVAILABLE MEM_COPY_OVERLAP IMAGE_FORMAT_MISMATCH
  IMAGE_FORMAT_NOT_SUPPORTED BUILD_PROGRAM_FAILURE MAP_FAILURE MISALIGNED_SUB_BUFFER_OFFSET
  EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST COMPILE_PROGRAM_FAILURE LINKER_NOT_AVAILABLE LINK_PROGRAM_FAILURE
  DEVICE_PARTITION_FAILED KERNEL_ARG_INFO_NOT_AVAILABLE`;
/** The names of statuses -30, -31 and so on, without `CL_INVALID_`. */
const INVALID_ERROR_NAMES = `VALUE DEVICE_TYPE PLATFORM DEVICE CONTEXT QUEUE_PROPERTIES COMMAND_QUEUE HOST_PTR MEM_OBJECT
  IMAGE_FORMAT_DESCRIPTOR IMAGE_SIZE SAMPLER BINARY BUILD_OPTIONS PROGRAM PROGRAM_EXECUTABLE KERNEL_NAME
  KERNEL_DEFINITION KERNEL ARG_INDEX ARG_VALUE ARG_SIZE KERNEL_ARGS WORK_DIMENSION WORK_GROUP_SIZE WORK_ITEM_SIZE
  GLOBAL_OFFSET EVENT_WAIT_LIST EVENT OPERATION GL_OBJECT BUFFER_SIZE MIP_LEVEL GLOBAL_WORK_SIZE PROPERTY
  IMAGE_DESCRIPTOR COMPILER_OPTIONS LINKER_OPTIONS DEVICE_PARTITION_COUNT`;

export const DEVICE_NOT_AVAILABLE = -2;
export const NO_PLATFORM = -1001;
/** Intel's status for a command that was ended by a GPU hang (compute-runtime, `event.h`). */
const GPU_HANG = -777;
/** NVIDIA's status for any fault on the device. */
const NVIDIA_FAULT = -9999;
const OUT_OF_RESOURCES = -5;
const FAILED_EVENT = -14;
const INVALID_QUEUE = -36;

export function statusName(status: number): string {
  if (status === NO_PLATFORM) return 'CL_PLATFORM_NOT_FOUND_KHR';
  if (status === GPU_HANG) return 'GPU_HANG';
  const name =
    status > -30 ? RUNTIME_ERROR_NAMES.split(/\s+/)[-status - 1] : INVALID_ERROR_NAMES.split(/\s+/)[-status - 30];
  if (!name) return 'CL_UNKNOWN_ERROR';
  return status > -30 ? `CL_${name}` : `CL_INVALID_${name}`;
}

/** Whether `status` is `CL_MEM_OBJECT_ALLOCATION_FAILURE`, `CL_OUT_OF_RESOURCES` or `CL_OUT_OF_HOST_MEMORY`. */
export function isOutOfMemory(status: number): boolean {
  return status <= -4 && status >= -6;
}

/** Whether `status` always means that the device is lost. */
export const meansDeviceLost = (status: number): boolean => status === DEVICE_NOT_AVAILABLE || status === GPU_HANG;

/**
 * Whether a GPU reset could have caused `status`. OpenCL has no status for a reset, and these all have other causes
 * too.
 */
export const mayMeanDeviceLost = (status: number): boolean =>
  status === OUT_OF_RESOURCES || status === FAILED_EVENT || status === INVALID_QUEUE || status === NVIDIA_FAULT;

/**
 * From these functions, `CL_OUT_OF_RESOURCES` means that a kernel does not fit the device. Intel's driver gives no log.
 */
const MAKES_KERNELS = /^cl((Build|Compile|Link)Program|CreateProgramWithBinary|CreateKernel)$/;
const SMALLER_ARRAYS_ADVICE =
  'A kernel needs more local or private memory than the device has. Use smaller arrays, or move them to global memory.';

/**
 * The driver refused a call, or a command failed on the device. Its `code` is `DRIVER_ERROR`, or `LIMIT_EXCEEDED` if a
 * kernel being built needs more local or private memory than the device has.
 */
export class DriverError extends EasyCLError {
  /** Always `'DriverError'`. */
  override name = 'DriverError';
  /** The status as the OpenCL specification names it, such as `CL_OUT_OF_RESOURCES`. */
  readonly statusName: string;

  /** Makes the error for a failed call. `advice` replaces the general advice at the end of the message. */
  constructor(
    /** The OpenCL function that failed, such as `clEnqueueNDRangeKernel`. */
    readonly call: string,
    /** The driver's status code, a negative number such as -5. */
    readonly status: number,
    advice?: string,
  ) {
    const exceedsLimit = status === OUT_OF_RESOURCES && MAKES_KERNELS.test(call);
    if (exceedsLimit) advice ??= SMALLER_ARRAYS_ADVICE;
    advice ??= isOutOfMemory(status)
      ? 'Dispose the buffers that you no longer need, or use smaller ones.'
      : 'See "The driver refuses a call" in docs/troubleshooting.md.';
    const message = `${call} failed with ${statusName(status)} (${status}). ${advice}`;
    super(exceedsLimit ? 'LIMIT_EXCEEDED' : 'DRIVER_ERROR', message);
    this.statusName = statusName(status);
  }
}

/** Throws a `DriverError` unless `status`, the result of the OpenCL function `call`, is `CL_SUCCESS`. */
export function check(call: string, status: number): void {
  if (status !== 0) throw new DriverError(call, status);
}

const statusOut = new Int32Array(1);

/** Runs a call that returns a new object and reports its status through a pointer. */
export function create<T>(call: string, make: (status: Int32Array) => T): T {
  statusOut[0] = 0;
  const made = make(statusOut);
  check(call, statusOut[0]);
  return made;
}
