export { EasyCL, type EasyCLOptions } from './easycl/EasyCL';
export type { DeviceChoice, DeviceQuery } from './easycl/chooseDevice';
export type { DeviceInfo, PlatformInfo } from './opencl/devices';

export { CLProgram } from './easycl/CLProgram';
export { CLKernel } from './easycl/CLKernel';
export type { BoundKernel } from './easycl/BoundKernel';
export type { InputArgument, OutputArgument } from './easycl/arguments';
export type { KernelParameter } from './easycl/parameters';
export type { RunOptions } from './easycl/Runnable';
export type { KernelLimits } from './opencl/kernels';
export type { BuildOptions } from './source/options';
export type { TypeName } from './source/types';
export { TemplatedKernel } from './templates/TemplatedKernel';

export { CLArray } from './wrappers/CLArray';
export { CLBuffer } from './wrappers/CLBuffer';
export { CLWrapper } from './wrappers/CLWrapper';
export type { HostArray } from './wrappers/elements';
export type { BufferOptions } from './wrappers/Storage';
export { struct, type Struct, type StructArray } from './wrappers/struct';

export type { CacheBackend } from './cache/CacheBackend';
export { type CacheEntryInfo, FileCache } from './cache/FileCache';
export { MemoryCache } from './cache/MemoryCache';
export type { CacheStats } from './easycl/Builder';

export { BuildError } from './easycl/BuildError';
export { EasyCLError, type ErrorCode } from './opencl/errors';
export { DriverError } from './opencl/status';
export type { Diagnostic } from './source/diagnostics';
