import { api } from './api';
import { KERNEL, KERNEL_ARG, STATUS } from './constants';
import type { DriverContext } from './DriverContext';
import type { KernelHandle, ProgramHandle } from './handles';
import { Info } from './info';
import { create, DriverError } from './status';

/** A parameter as the driver reports it. Typedef names in `typeName` are not resolved. */
export interface ReportedParameter {
  readonly name: string;
  readonly typeName: string;
  readonly space: 'global' | 'local' | 'constant' | 'private';
  /** Images only. */
  readonly access: 'read_only' | 'write_only' | 'read_write' | undefined;
  readonly isConst: boolean;
}

/** The work-group sizes that a kernel allows on its device, and the memory that it needs. */
export interface KernelLimits {
  /** The most work-items that one work-group of this kernel can have, over all dimensions together. */
  readonly maxWorkGroupSize: number;
  /** The driver's hint: work-groups run best when their number of work-items is a multiple of this. */
  readonly preferredMultiple: number;
  /** The work-group size that the kernel's `reqd_work_group_size` attribute demands, as `[x, y, z]`, if it has one. */
  readonly requiredWorkGroupSize?: readonly number[];
  /** The `local` memory that each work-group uses, in bytes, not counting `local` arguments. */
  readonly localMemorySize: number;
  /** The private memory that each work-item uses, in bytes, as the driver reports it. */
  readonly privateMemorySize: number;
}

const SPACES = ['global', 'local', 'constant', 'private'] as const;
const ACCESSES = ['read_only', 'write_only', 'read_write'] as const;

export function createKernel(program: ProgramHandle, name: string): KernelHandle {
  return create('clCreateKernel', (status) => api.clCreateKernel(program, name, status));
}

/** One entry for each parameter. The entries are undefined if the driver gives no argument info. */
export function reportedParameters(kernel: KernelHandle): (ReportedParameter | undefined)[] {
  const length = new Info('clGetKernelInfo', [kernel]).number(KERNEL.NUM_ARGS);
  return Array.from({ length }, (_, index) => {
    const info = new Info('clGetKernelArgInfo', [kernel, index]);
    try {
      return {
        name: info.text(KERNEL_ARG.NAME),
        typeName: info.text(KERNEL_ARG.TYPE_NAME),
        space: SPACES[info.number(KERNEL_ARG.ADDRESS_QUALIFIER) - KERNEL_ARG.ADDRESS_GLOBAL] ?? 'private',
        access: ACCESSES[info.number(KERNEL_ARG.ACCESS_QUALIFIER) - KERNEL_ARG.ACCESS_READ_ONLY],
        isConst: (info.number(KERNEL_ARG.TYPE_QUALIFIER) & KERNEL_ARG.TYPE_CONST) !== 0,
      };
    } catch (error) {
      if (error instanceof DriverError && error.status === STATUS.KERNEL_ARG_INFO_NOT_AVAILABLE) return undefined;
      throw error;
    }
  });
}

export function kernelLimits(context: DriverContext, kernel: KernelHandle): KernelLimits {
  const info = new Info('clGetKernelWorkGroupInfo', [kernel, context.deviceHandle]);
  const required = info.sizes(KERNEL.COMPILE_WORK_GROUP_SIZE);
  return {
    maxWorkGroupSize: info.number(KERNEL.WORK_GROUP_SIZE),
    preferredMultiple: info.number(KERNEL.PREFERRED_WORK_GROUP_SIZE_MULTIPLE),
    ...(required[0] ? { requiredWorkGroupSize: required } : {}),
    localMemorySize: info.number(KERNEL.LOCAL_MEM_SIZE),
    privateMemorySize: info.number(KERNEL.PRIVATE_MEM_SIZE),
  };
}
